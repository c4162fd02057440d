"""Reads PyTorch's tensors as NumPy arrays, without importing PyTorch."""

import numpy as np

from mate.errors import MateError, as_numbers


def as_array(values: object) -> np.ndarray:
    """As `np.asarray`, but a tensor may have a gradient or lie on a GPU, and bfloat16 becomes float32."""
    try:
        array = np.asarray(values)
    except (TypeError, RuntimeError):
        return np.asarray(_without_tensors(values))
    # JAX hands over bfloat16 as a type that NumPy doesn't count as a number.
    return array.astype(np.float32) if array.dtype.kind == "V" and array.dtype.name == "bfloat16" else array


def as_real_array(name: str, values: object) -> np.ndarray:
    """An argument that has to be an array or a tensor of real numbers or truths, of any shape."""
    try:
        array = as_array(values)
    except (TypeError, ValueError) as error:
        raise MateError(f"{name} must be an array of numbers: {error}") from None
    return array if array.dtype.kind in "biuf" else as_numbers(name, values)  # which refuses it


def as_mask(name: str, values: object) -> np.ndarray:
    """An argument that has to be an array or a tensor of booleans, or of zeros and ones."""
    array = as_real_array(name, values)
    mask = array.astype(bool)
    if array.dtype.kind != "b" and (wrong := array[mask != array]).size:  # such as indices, or probabilities
        raise MateError(f"{name} is a mask of True and False, or of 0 and 1, but it holds {wrong[0]}")
    return mask


def _without_tensors(values: object) -> object:
    if isinstance(values, list | tuple):
        return [_without_tensors(part) for part in values]
    if not hasattr(values, "detach"):
        return values
    tensor = values.detach().cpu()
    try:
        return tensor.numpy()
    except TypeError:
        return tensor.float().numpy()
