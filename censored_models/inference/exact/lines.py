"""The distribution of a target, from its values and the weights along the lines of a grid.

Between nodes both are read from local polynomials of degree 7, so the CDF is integrated exactly up to
the place where the target crosses a level, and does not step from node to node.
"""

from functools import cached_property

import numpy as np
from scipy.ndimage import correlate1d

from ..._checks import Array
from ...numerics.roots import invert_cdf, solve_increasing

_STENCIL = np.arange(-3, 5)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL.astype(float), increasing=True))
_DEGREES = np.arange(1, 9)[:, None]
_CELL = (_TO_POWERS / _DEGREES).sum(axis=0)


def _horner(powers: Array, t: Array) -> tuple[Array, Array]:
    value, slope = powers[-1], np.zeros(())
    for power in powers[-2::-1]:
        value, slope = value * t + power, slope * t + value
    return value, slope


def _area(powers: Array, t: Array) -> tuple[Array, Array]:
    """Return the integral of a polynomial from 0 to `t`, and its value there."""
    value, slope = _horner(powers / _DEGREES, t)
    return value * t, value + slope * t


class Lines:
    """Weights and target values as (replicates, lines, nodes)."""

    def __init__(self, weight: Array, y: Array) -> None:
        self.size, self.count, self.nodes = y.shape
        self.y = y
        self._weight = np.pad(weight / weight.sum(axis=(1, 2), keepdims=True), ((0, 0), (0, 0), (4, 4)))
        self._y = np.pad(y, ((0, 0), (0, 0), (4, 4)), mode="reflect", reflect_type="odd")
        # Entry i of the correlation is the integral over the cell that ends at padded node i.
        self._below = correlate1d(self._weight, _CELL, mode="constant").cumsum(axis=2)[:, :, 4:-4]
        self._totals = self._weight.sum(axis=2)
        self._rising = self.count == 1 and bool((np.diff(y, axis=2) > 0).all())

    def _powers(self, padded: Array, line: Array, cell: Array) -> Array:
        return _TO_POWERS @ padded.ravel().take(line * (self.nodes + 8) + cell + 4 + _STENCIL[:, None])

    def cdf(self, which: Array, level: Array) -> tuple[Array, Array]:
        """Return the CDF and density of replicates `which` at `level`."""
        under = self.y[which] <= level[:, None, None]
        query, line, cell = np.nonzero(under[:, :, :-1] != under[:, :, 1:])
        sign = np.where(under[query, line, cell], 1.0, -1.0)
        start, end = (self.y[which[query], line, cell + step] - level[query] for step in (0, 1))
        below = self._below[which[query], line, cell]
        line = which[query] * self.count + line
        powers = self._powers(self._y, line, cell)
        powers[0] -= level[query]
        powers *= sign
        t = solve_increasing(
            lambda t, i: _horner(powers[:, i], t), start / (start - end), 0, 1, tolerance=1e-7
        )
        area, weight = _area(self._powers(self._weight, line, cell), t)
        density = np.nan_to_num(weight / np.abs(_horner(powers, t)[1]))
        whole = (self._totals[which] * under[:, :, -1]).sum(axis=1)
        return whole + np.bincount(query, sign * (below + area), len(which)), np.bincount(
            query, density, len(which)
        )

    def inverse(self, which: Array, p: Array) -> tuple[Array, Array]:
        """Return the quantiles and log densities of replicates `which` at probabilities `p`."""
        if self._rising:
            return self._inverse_on_line(which, p)
        guess, low, high, spread = self._rough_quantiles(which, p)
        y = invert_cdf(self.cdf, which, p, guess, low=low, high=high, tolerance=1e-10 * spread, stride=spread)
        return y, np.log(np.maximum(self.cdf(which, y)[1], 1e-300))

    def _inverse_on_line(self, which: Array, p: Array) -> tuple[Array, Array]:
        below = self._below[:, 0]
        cell, step = np.zeros(len(which), dtype=int), 1 << (self.nodes - 2).bit_length()
        while step := step // 2:
            ahead = np.minimum(cell + step, self.nodes - 2)
            cell = np.where(below[which, ahead] <= p, ahead, cell)
        rest, powers = p - below[which, cell], self._powers(self._weight, which, cell)

        def equation(t: Array, i: Array) -> tuple[Array, Array]:
            area, weight = _area(powers if len(i) == len(rest) else powers[:, i], t)
            return area - rest[i], weight

        guess = np.nan_to_num(np.clip(rest / (below[which, cell + 1] - below[which, cell]), 0, 1))
        t = solve_increasing(equation, guess, 0, 1, tolerance=1e-6)
        y, slope = _horner(self._powers(self._y, which, cell), t)
        return y, np.log(np.maximum(_horner(powers, t)[0] / slope, 1e-300))

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        y = self.y.reshape(self.size, -1)
        order = np.argsort(y, axis=1)
        weight = np.take_along_axis(self._weight[:, :, 4:-4].reshape(y.shape), order, axis=1)
        # Adding each replicate's number lets one search serve them all.
        ladder = np.nan_to_num(weight).cumsum(axis=1) + 2 * np.arange(self.size)[:, None]
        return np.take_along_axis(y, order, axis=1), ladder.ravel()

    def _rough_quantiles(self, which: Array, p: Array) -> tuple[Array, Array, Array, Array]:
        ordered, ladder = self._sorted
        width = ordered.shape[1]

        def at(level: Array | float) -> Array:
            return ordered[
                which, np.clip(np.searchsorted(ladder, 2 * which + level) - which * width, 0, width - 1)
            ]

        return at(p), ordered[which, 0], ordered[which, -1], np.maximum(at(0.75) - at(0.25), 1e-300)

    def cloud(self, replicate: int, count: int) -> tuple[Array, Array]:
        """Return about `count` values and weights of one replicate, close enough to integrate a kinked function."""
        weight = self._weight[replicate, :, 4:-4]
        line, cell = np.nonzero(np.maximum(weight[:, :-1], weight[:, 1:]) > 1e-16)
        steps = max(2, count // len(line))
        # Staggered lines do not all put a point at the same value.
        t = (np.arange(steps)[:, None] + (0.5 + line * 0.6180339887) % 1) / steps
        line = replicate * self.count + line
        y, weight = (
            _horner(self._powers(padded, line, cell), t)[0].ravel() for padded in (self._y, self._weight)
        )
        return y, np.maximum(weight, 0)
