"""The one warning that is given when numba has changed an internal that only an optimisation of ours needs."""

import warnings

import numba

_has_warned = False


def warn_of_fallback(error: Exception) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            f"numba {numba.__version__} has changed an internal that MATE uses ({type(error).__name__}: {error}). "
            "MATE falls back to numba's stock pipeline or cache: results are the same, but may take longer.",
            RuntimeWarning,
            stacklevel=2,
        )
