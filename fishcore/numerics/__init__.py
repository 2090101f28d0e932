"""What the models share. Private: these names may change between releases."""
