"""Ask-and-tell algorithms, one a file, and the kernels that they share."""
