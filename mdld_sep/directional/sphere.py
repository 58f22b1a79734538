"""Geometry on the half sphere, where x and -x are one point."""

import numpy as np
from numpy.typing import ArrayLike

from mdld_sep.core.arrays import Floats, Vectors
from mdld_sep.core.errors import InputError
from mdld_sep.core.limits import MAX_DIMENSION


def unit_vectors(vectors: ArrayLike, name: str = "points", kind: type = float) -> Vectors:
    """Scale (..., dimension) to unit length, refusing what has no direction."""
    try:
        if kind is float and np.iscomplexobj(vectors):  # numpy would drop the imaginary parts
            raise TypeError
        array: Vectors = np.array(vectors, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be rows of {'real ' if kind is float else ''}numbers, all of one length"
        ) from None
    if array.ndim == 0 or not 2 <= array.shape[-1] <= MAX_DIMENSION:
        raise InputError(f"{name} must have from 2 to {MAX_DIMENSION} coordinates")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite: found NaN or infinity")
    largest = np.abs(array).max(axis=-1, keepdims=True)
    if not largest.all():
        raise InputError(f"{name} must not be zero: a zero vector has no direction")
    array /= largest  # so that the squares neither overflow nor vanish
    array /= np.linalg.norm(array, axis=-1, keepdims=True)
    return array


def weighted_points(
    points: ArrayLike, weights: ArrayLike | None, kind: type = float
) -> tuple[Vectors, Floats]:
    """Unit (points, dimension) and their (points,) weights, which add up to 1, for fitting."""
    vectors = unit_vectors(points, kind=kind)
    if vectors.ndim != 2 or len(vectors) == 0:
        raise InputError("points must have the shape (points, dimension), with at least one point")
    masses = np.ones(len(vectors)) if weights is None else np.asarray(weights, dtype=np.float64)
    shares = proportions(masses, len(vectors), "point")
    return vectors[shares > 0], shares[shares > 0]


def proportions(weights: Floats, count: int, each: str) -> Floats:
    """Check that there are `count` usable weights, and scale them to add up to 1."""
    if weights.shape != (count,):
        raise InputError(f"weights must be {count} numbers, one for each {each}")
    if not np.isfinite(weights).all() or weights.min() < 0 or weights.max() == 0:
        raise InputError("weights must be finite, not negative and not all zero")
    scaled: Floats = weights / weights.max()
    return np.asarray(scaled / scaled.sum())


def distance(cosines: Floats) -> Floats:
    """The paper's distance sqrt(1 - (mᵀx)²), the sine of the angle, from mᵀx."""
    return np.sqrt(np.maximum(1 - cosines * cosines, 0))


def upper_half(vectors: Floats) -> Floats:
    """Flip each of (..., dimension) so that its last non-zero coordinate is positive."""
    last = vectors.shape[-1] - 1 - np.argmax(vectors[..., ::-1] != 0, axis=-1)
    flipped: Floats = vectors * np.sign(np.take_along_axis(vectors, last[..., None], axis=-1))
    return flipped + 0.0  # turns -0.0 into 0.0


def from_angles(angles: ArrayLike) -> Floats:
    """The (..., 2) unit vectors at these angles, in radians."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def to_angles(vectors: Floats) -> Floats:
    """The angles in [0, π) of (..., 2) vectors."""
    angles: Floats = np.arctan2(vectors[..., 1], vectors[..., 0]) % np.pi
    return np.where(angles < np.pi, angles, 0.0)


def degrees_between(first: Floats, second: Floats) -> Floats:
    """The (m, n) angles between (m, dimension) and (n, dimension) unit axes, in degrees."""
    return np.degrees(np.arcsin(distance(first @ second.T)))


def principal_axis(points: Floats, weights: Floats) -> Floats:
    """The axis along which the weighted (points, dimension) spread most."""
    axis: Floats = np.linalg.eigh((points.T * weights) @ points)[1][:, -1]
    return axis
