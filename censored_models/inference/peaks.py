"""Maximise many surfaces side by side.

SciPy's optimisers take one problem a call, and a study has a million.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array
from ..numerics.roots import solve_increasing
from .starts import best_start, has_profile, levelled, neutral_point
from .surface import Surface

#: A shape this many powers of e from its neutral value has run off to its limit.
RUNAWAY = 30.0


@dataclass(frozen=True)
class Peak:
    """The highest point over the trailing axes, for each problem. Problems are on the last axis."""

    point: Array
    value: Array
    curvature: Array
    converged: Array

    def take(self, problems: Any) -> "Peak":
        """Choose or repeat problems."""
        return Peak(*(part[..., problems] for part in (self.point, self.value, self.curvature, self.converged)))

    def sd(self, axis: int = 0) -> Array:
        """Return the standard deviation, by the curvature, along one of the axes that were varied."""
        unit = np.zeros(self.curvature.shape[1:])
        unit[axis] = 1
        return np.sqrt(np.abs(_solve(self.curvature, unit)[0][axis]))

    @cached_property
    def flat(self) -> Array:
        """Whether some direction has next to no curvature. Newton's method also comes to rest on a plateau."""
        return ~np.all([self.sd(axis) < 1e4 for axis in range(len(self.curvature))], axis=0)

    def root(self) -> Array:
        """Return the lower triangular square root of the inverse curvature, as (problems, axes, axes)."""
        size = len(self.curvature)
        root = np.zeros((len(self.value), size, size))
        for axis in range(size):
            unit = np.zeros((size - axis, len(self.value)))
            unit[0] = 1
            column = _solve(self.curvature[axis:, axis:], unit)[0]
            root[:, axis:, axis] = (column / np.sqrt(np.abs(column[0]))).T
        return root


def _solve(curvature: Array, gradient: Array) -> tuple[Array, Array]:
    """Return Newton's step, turned uphill where the surface is not concave, and where it is concave."""
    matrix, right = [list(row) for row in curvature], list(gradient)
    concave = np.True_
    for i in reversed(range(len(right))):
        concave = concave & (matrix[i][i] > 0)
        matrix[i][i] = np.maximum(np.abs(matrix[i][i]), 1e-150 * np.abs(right[i]) + 1e-300)
        for j in range(i):
            factor = matrix[j][i] / matrix[i][i]
            right[j] = right[j] - factor * right[i]
            for k in range(i):
                matrix[j][k] = matrix[j][k] - factor * matrix[i][k]
    for i in range(len(right)):
        for k in range(i):
            right[i] = right[i] - matrix[i][k] * right[k]
        right[i] = right[i] / matrix[i][i]
    return np.array(right), np.asarray(concave)


def climb(surface: Surface, start: Array, first: int = 0, origin: Array | None = None, steps: int = 150) -> Peak:
    """Maximise over the axes from `first` on, by Newton's method in a trust region.

    A problem is given up once its first axis is well past `RUNAWAY` from `origin`.
    """
    point, size = start.copy(), len(surface)
    axes, profiled = len(point) - first, has_profile(surface)
    value, gradient, hessian = surface.derivatives(point, 2, first)
    radius, last_gain = np.full(size, 2.0), np.full(size, np.inf)
    converged, active = np.zeros(size, dtype=bool), np.arange(size)
    for _ in range(steps):
        slope = gradient[:, active]
        step, concave = _solve(-hessian[:, :, active], slope)
        gain = np.abs((step * slope).sum(axis=0))
        # A tiny gain that has stopped shrinking is rounding error.
        done = concave & ((gain < 1e-14) | ((gain < 1e-7) & (gain >= last_gain[active])))
        going = ~done & np.isfinite(gain) & (radius[active] > 1e-13)
        if origin is not None:
            going &= np.abs(point[0, active] - origin[active]) < RUNAWAY + 10
        last_gain[active] = gain
        if not going.all():
            converged[active[done]] = True
            point[first:, active[done]] += step[:, done]
            active, step, gain = active[going], step[:, going], gain[going]
            if not len(active):
                break
        # The last axis may have any scale, and is put right after each step of the others.
        length = np.abs(step[:-1]).max(axis=0) if axes > 1 else np.minimum(np.abs(step[0]), np.sqrt(gain))
        fraction = np.minimum(1, radius[active] / length)
        trial, part = point[:, active], surface.take(active)
        trial[first:] += fraction * step
        if profiled and axes > 1:
            trial[-1] = levelled(part, trial)
        found = part.derivatives(trial, 2, first)
        floor = value[active] - 1e-11 * (1 + np.abs(value[active])) - 1e-6 * (gain < 1e-6)
        if axes > 1 and not profiled and (fell := np.flatnonzero(~(found[0] >= floor))).size:
            # A straight step leaves a curved ridge. Return to the ridge before judging it.
            trial[:, fell] = follow(part.take(fell), trial[:, fell], len(point) - 1, steps=12).point
            for tensor, mended in zip(found, part.take(fell).derivatives(trial[:, fell], 2, first), strict=True):
                tensor[..., fell] = mended
        better = (found[0] >= floor) & np.isfinite(found[2]).all(axis=(0, 1))
        radius[active] = np.where(better, radius[active] * (1 + (fraction < 1)), fraction * length / 4)
        moved = active[better]
        for kept, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            kept[..., moved] = new[..., better]
    return Peak(point, value, -hessian, converged)


def summit(surface: Surface) -> tuple[Peak, Array]:
    """Find the maximum from no starting values. Also return how far each axis ran off: -1, 0 or 1."""
    centre, start = neutral_point(surface), best_start(surface)
    peak = climb(surface, start, origin=centre[0] if len(centre) > 1 else None)
    moved, unsettled = peak.point - centre, peak.flat | ~peak.converged
    roles = [surface.model.family.parameters[name] for name in surface.model.free]
    gone = (np.abs(moved) > RUNAWAY) & np.array([[role in ("shape", "inverse scale")] for role in roles])
    if len(centre) == 1:
        # A lone parameter that has left its start for a plateau is on its way to a limit.
        moved = np.where(np.abs(peak.point - start) > 1, np.inf * (peak.point - start), moved)
    return peak, np.sign(moved) * (gone | (unsettled & (np.abs(moved) > 8)))


def follow(surface: Surface, point: Array, first: int, steps: int = 60) -> Peak:
    """Maximise over the axes from `first` on, after earlier axes have moved by any amount."""
    level = levelled(surface, point)
    if level is not None:
        both = [*point[:-1, :, None], np.column_stack([point[-1], level])]
        heights = surface(both)
        point = np.vstack([point[:-1], np.where(heights[:, 0] > heights[:, 1], point[-1], level)])
    return climb(surface, point, first, steps=steps)


def reach(surface: Surface, peak: Peak, axis: int, drop: Array, precision: float, limit: Any = np.inf) -> Array:
    """Return how far each way along `axis` the surface falls by `drop`, with later axes kept at their best.

    The result is (2, problems). It is at most `limit`, or 1e8 standard deviations.
    """
    size, last = len(surface), axis == len(peak.point) - 1
    both, sign = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    sd = np.nan_to_num(peak.sd(), nan=1.0)[both]

    def equation(log_distance: Array, which: Array) -> tuple[Array, Array]:
        problems, distance = both[which], np.exp(log_distance)
        part, point = surface.take(problems), peak.point[:, problems]
        point[axis] += sign[which] * distance
        value, gradient = part.derivatives(point if last else follow(part, point, axis + 1).point, 1, axis)
        fall = np.maximum(peak.value[problems] - value, 1e-300)
        # In logarithms both a normal and an exponential tail are straight lines.
        return np.log(fall / drop[problems]), -sign[which] * gradient[0] * distance / fall

    ceiling = np.log(np.minimum(1e8 * sd, np.broadcast_to(limit, size)[both]))
    guess = np.minimum(np.log(sd * np.sqrt(2 * drop[both])), ceiling if last else np.minimum(ceiling, 0.7))
    found = solve_increasing(equation, np.nan_to_num(guess), high=ceiling, tolerance=precision)
    return np.exp(found).reshape(2, size)
