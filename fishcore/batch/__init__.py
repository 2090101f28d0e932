"""Running notebooks with papermill, sweeps, and copies for a class. Private: use the command line."""
