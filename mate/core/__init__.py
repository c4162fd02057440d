"""The rules, as numba kernels over a batch of worlds."""
