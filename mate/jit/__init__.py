"""Compiling with numba: decorators, the kernel cache, SIMD, intrinsics and threads. It knows nothing of the game."""
