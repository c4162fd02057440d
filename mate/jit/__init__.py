"""Compiling with numba: decorators, the kernel cache, SIMD, intrinsics and threads. It knows nothing of the game."""

import logging

# PyMARL and its forks log at the level DEBUG, where one compilation would give them megabytes of numba's trace.
if not logging.getLogger("numba").level:
    logging.getLogger("numba").setLevel(logging.WARNING)
