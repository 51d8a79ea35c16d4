"""Decide whether a posterior has finite mass."""

import numpy as np

from ..._checks import Array
from ...decisions.answers import Reason
from ..peaks import Peak, follow
from ..surface import Surface


def posterior_status(surface: Surface, peak: Peak, runaway: Array) -> Array:
    """Return the reason, if any, that each replicate's posterior cannot be used."""
    status = np.zeros(len(surface), dtype=np.int8)
    lost = ~peak.converged | ~np.isfinite(peak.value)
    if surface.model.proper:
        status[lost] = Reason.INACCURATE
    else:
        status[lost | runaway.any(axis=0) | _levels_off(surface, peak)] = Reason.IMPROPER
    status[surface.evidence.outside[surface.owner]] = Reason.BAD_DATA
    return status


def _levels_off(surface: Surface, peak: Peak) -> Array:
    """Look far along each improper prior for a tail that falls no faster than 1 / distance.

    A plateau e**-70 below the peak is outside any grid, and still has infinite mass.
    """
    model, size = surface.model, len(surface)
    steps = np.array([-1.0, -2.0, 1.0, 2.0])
    problems = np.tile(np.arange(size), len(steps))
    endless = np.zeros(size, dtype=bool)
    for axis, name in enumerate(model.free):
        if model.priors[name].proper:
            continue
        point, part = peak.point[:, problems], surface.take(problems)
        point[axis] += np.outer(steps, np.maximum(30, 10 * np.nan_to_num(peak.sd(axis)))).ravel()
        if axis == len(point) - 1:
            height = surface.take(problems)(point)
        else:
            ridge = follow(part, point, axis + 1)
            height = ridge.value + np.log(np.diagonal(ridge.root(), axis1=1, axis2=2)).sum(axis=1)
            height = np.where(ridge.converged, height, -np.inf)
        near, far = height.reshape(2, 2, size).transpose(1, 0, 2)
        # Far down a cliff, differences are rounding error.
        endless |= ((far > near - 0.72) & (near > peak.value - 1e9)).any(axis=0)
    return endless
