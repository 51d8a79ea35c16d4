"""Minimise an expected loss over weighted points."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from .._checks import Array
from .marginals import LossFunction


def least_risk(loss: LossFunction, values: Array, weights: Array) -> float:
    """Return the estimate with the least weighted loss, or NaN if there is no finite least."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    levels = ndtr(np.linspace(-6, 6, 13)) * cumulative[-1]
    candidates = np.unique(values[order[np.searchsorted(cumulative, levels)]])
    candidates = candidates[np.isfinite(candidates)]
    if len(candidates) < 2:
        return float(candidates[0]) if len(candidates) else np.nan

    def risk(estimate: float) -> float:
        return float(np.nan_to_num(np.sum(weights * loss(estimate, values)), nan=np.inf, posinf=np.inf))

    points, risks = list(candidates), [risk(candidate) for candidate in candidates]
    # The least may lie beyond the points, as for a loss that asks for a safety margin.
    while (best := int(np.argmin(risks))) in (0, len(points) - 1):
        if len(points) > 60 or not np.isfinite(risks[best]):
            return np.nan
        end, place = (
            (points[0] - (points[-1] - points[0]), 0) if best == 0 else (2 * points[-1] - points[0], len(points))
        )
        points.insert(place, end)
        risks.insert(place, np.nextafter(risk(end), np.inf))
    start, width = points[best], points[best + 1] - points[best - 1]
    bounds = ((points[best - 1] - start) / width, (points[best + 1] - start) / width)
    found = minimize_scalar(lambda x: risk(start + x * width), bounds=bounds, options={"xatol": 1e-10})
    return float(start + found.x * width)
