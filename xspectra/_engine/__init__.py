"""Running kernels over arrays: chunks, tiles, threads, streaming statistics and progress."""
