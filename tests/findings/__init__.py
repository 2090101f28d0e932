"""Our own findings, each computed afresh from the library over the range that it claims."""
