"""The website: `make book`."""
