"""One module for each problem: parameters in, solution out, with no files and no plots."""
