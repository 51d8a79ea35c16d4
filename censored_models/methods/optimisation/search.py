"""Find the highest maximum from no starting values, or else where the likelihood runs off to."""

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...families.composite import Composite
from ...models.log_posterior import LogPosterior
from ...models.starting_values import has_profile, neutral_point, units
from .newton_raphson import RUNAWAY, Optimum, newton
from .spikes import on_spike
from .starts import starting_points
from .trust_region import trust_region

#: The roles whose values are of a modest size whatever the data, so that a huge one has run off.
_BOUNDED = ("shape", "inverse scale", "share", "threshold", "end", "real")


def find_optimum(logp: LogPosterior) -> tuple[Optimum, Array]:
    """Find the maximum from no starting values. Also return which way each axis ran off: -1, 0 or 1.

    A spike on one or two failures is passed over for any other maximum. If there is no other, it has not `converged`.
    """
    model, starts, unit = logp.model, starting_points(logp), units(logp)
    composite = issubclass(model.family, Composite)
    if starts.shape[2] == 1 and not composite:
        centre, start = neutral_point(logp), starts[:, :, 0]
        optimum = replace(_maximise(logp, start, unit, centre), unit=unit)
        if len(centre) == 2 and not has_profile(logp):
            optimum = _retried(logp, optimum, centre)
    else:
        optimum, start = _best_of(logp, starts, unit)
        centre = start if composite else neutral_point(logp)
    moved, optimum = (optimum.point - centre) / unit, _confirmed(logp, replace(optimum, unit=unit))
    gone = (np.abs(moved) > RUNAWAY) & _bounded(logp)
    unsettled = optimum.flat | ~optimum.converged
    if not unsettled.any():
        return optimum, np.sign(moved) * gone
    if len(centre) == 1:
        # A lone parameter that has left its start for a plateau is on its way to a limit.
        moved = np.where(np.abs(optimum.point - start) > unit, np.inf * (optimum.point - start), moved)
    # So is one that has moved along a plateau, if only by a little.
    widths = optimum.widths
    drifted = optimum.flat & (np.abs(moved) > 1) & (widths > 0.1 * widths.max(axis=0))
    return optimum, np.sign(moved) * (gone | drifted | (unsettled & (np.abs(moved) > 8)))


def _bounded(logp: LogPosterior) -> Array:
    return np.array([[logp.model.family.parameters[name] in _BOUNDED] for name in logp.model.free])


def _maximise(logp: LogPosterior, start: Array, unit: Array, centre: Array) -> Optimum:
    if has_profile(logp) or (len(start) < 3 and not issubclass(logp.model.family, Composite)):
        return newton(logp, start, origin=centre[0] if len(start) > 1 else None)
    return trust_region(logp, start, unit, np.where(_bounded(logp), RUNAWAY + 10, np.inf))


def _retried(logp: LogPosterior, optimum: Optimum, centre: Array) -> Optimum:
    """Maximise again from the centre where Newton's method found no peak. It may have started far out on a plateau."""
    lost = np.flatnonzero(optimum.flat | ~optimum.converged)
    if not lost.size:
        return optimum
    again = trust_region(logp.take(lost), centre[:, lost], optimum.unit[:, lost], RUNAWAY + 10)
    better = again.converged & (again.value > optimum.value[lost] + np.where(optimum.converged[lost], 1e-9, -1e-6))
    parts = {name: getattr(optimum, name).copy() for name in ("point", "value", "curvature", "converged")}
    for name, part in parts.items():
        part[..., lost[better]] = getattr(again, name)[..., better]
    return replace(optimum, **parts)


def _best_of(logp: LogPosterior, starts: Array, unit: Array) -> tuple[Optimum, Array]:
    """Maximise from each start, and return each problem's best result with the start that led to it."""
    size, count = starts.shape[1:]
    problems, starts = np.repeat(np.arange(size), count), starts.reshape(len(starts), -1)
    # Starts often coincide, and the first of each kind stands for the rest.
    _, kept, copies = np.unique(np.vstack([problems, starts]), axis=1, return_index=True, return_inverse=True)
    each, unit, starts = logp.take(problems[kept]), unit[:, problems[kept]], starts[:, kept]
    found = replace(_maximise(each, starts, unit, starts), unit=unit)
    regular = found.converged & ~found.flat
    spiked = on_spike(each, found.point, regular)
    heights = (found.value + 1e-8 * regular)[copies].reshape(size, count)
    fair = np.where(spiked[copies].reshape(size, count), -np.inf, heights)
    choice = np.where(fair.max(axis=1) > -np.inf, fair.argmax(axis=1), heights.argmax(axis=1))
    best = copies.reshape(size, count)[np.arange(size), choice]
    optimum, start = found.take(best), starts[:, best]
    if not logp.model.priors:
        optimum = replace(optimum, converged=optimum.converged & ~spiked[best])
    if logp.model.alike:
        point, start = logp.model.canonical(optimum.point), logp.model.canonical(start)
        optimum = replace(optimum, point=point, curvature=-logp.derivatives(point, 2)[2])
    return optimum, start


def _confirmed(logp: LogPosterior, optimum: Optimum) -> Optimum:
    """Mark as flat each very broad peak that is only rounding error on a plateau.

    A search that starts a little to either side returns to a true peak. On a plateau it comes to rest elsewhere.
    """
    widths = optimum.widths
    doubtful = np.flatnonzero(optimum.converged & ~optimum.flat & (widths.max(axis=0) > 30))
    if logp.model.priors or not doubtful.size:
        return optimum
    twice = np.tile(doubtful, 2)
    peaks, part, sign = optimum.take(twice), logp.take(twice), np.repeat([-0.3, 0.3], len(doubtful))
    axis, problems = widths[:, twice].argmax(axis=0), np.arange(len(twice))
    along = (peaks.root @ peaks.root.transpose(0, 2, 1))[problems, axis].T
    start = peaks.point + sign * along / np.abs(along / peaks.unit).max(axis=0)
    returned = (np.abs(_maximise(part, start, peaks.unit, start).point - peaks.point) < 0.02 * peaks.unit).all(axis=0)
    plateau = np.zeros(len(logp), dtype=bool)
    plateau[doubtful] = ~returned.reshape(2, -1).all(axis=0)
    return replace(optimum, plateau=plateau)
