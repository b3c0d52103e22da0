"""What all kernels stand on: compilation, vector lanes and special functions."""
