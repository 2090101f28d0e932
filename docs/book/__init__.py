"""The website and the PDFs, which `make book` builds from the stored notebooks and the docs."""
