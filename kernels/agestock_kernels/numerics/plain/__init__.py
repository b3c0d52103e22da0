"""Plain-Python twins of what exists only as machine code. NUMBA_DISABLE_JIT=1 runs the kernels on these."""
