"""The shortest interval of a distribution known by its quantiles and density."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from .._checks import Array
from ..numerics.links import Link
from ..numerics.roots import solve_by_secant

#: Maps (replicate numbers, probabilities) to quantiles and log densities, both on the linked scale.
Inverse = Callable[[Array, Array], tuple[Array, Array]]

# How the probability left out is split between the tails, as the logit of the lower tail's share.
_SPLITS = np.array([-14.0, -1.5, 1.5, 14.0])


def shortest_interval(inverse: Inverse, link: Link, size: int, prob: float) -> tuple[Array, Array, Array]:
    """Return the interval's ends, the same on the linked scale, and the probabilities below them.

    The ends have equal density, unless the density is highest at an end of the range.
    """

    def ends(split: Array, which: Array) -> tuple[Array, Array, Array]:
        levels = (1 - prob) * expit(split) + np.array([[0], [prob]])
        y, log_density = (part.reshape(2, -1) for part in inverse(np.tile(which, 2), levels.ravel()))
        log_density = log_density - link.log_slope(y)
        # Positive when moving right would widen the interval.
        return np.tanh(np.nan_to_num(log_density[0] - log_density[1]) / 20), y, levels

    everyone = np.arange(size)
    tilt, y, _ = ends(np.tile(_SPLITS, size), np.repeat(everyone, len(_SPLITS)))
    tilt, width = tilt.reshape(size, -1), np.diff(link.inverse(y), axis=0).reshape(size, -1)
    # A least width lies at either extreme, or between two splits where the tilt turns positive.
    turning = np.diff(np.pad(tilt >= 0, ((0, 0), (1, 1)), constant_values=(False, True)).astype(int)) > 0
    width = np.pad(np.nan_to_num(width, nan=1e308, posinf=1e308), ((0, 0), (1, 1)), mode="edge")
    gap = np.where(turning, np.minimum(width[:, :-1], width[:, 1:]), np.inf).argmin(axis=1)
    left, right = np.maximum(gap - 1, 0), np.minimum(gap, len(_SPLITS) - 1)

    split, inside = _SPLITS[left], np.flatnonzero(left < right)
    start, end = ((_SPLITS[side[inside]], tilt[inside, side[inside]]) for side in (left, right))
    split[inside] = solve_by_secant(lambda split, i: ends(split, inside[i])[0], start, end, tolerance=1e-6)
    _, y, levels = ends(np.nan_to_num(split), everyone)
    low, high = link.inverse(y)
    near = 1e-4 * (high - low)
    low = np.where((gap == 0) & (low - link.lower < near), link.lower, low)
    high = np.where((gap == len(_SPLITS)) & (link.upper - high < near), link.upper, high)
    return np.column_stack([low, high]), y.T, levels.T
