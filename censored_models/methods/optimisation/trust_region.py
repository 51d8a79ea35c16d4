"""Maximise in many dimensions, where the log density need not be concave and its ridges may curve."""

from typing import Any

import numpy as np

from ..._checks import Array, Numbers
from ...models.log_posterior import LogPosterior
from .newton_raphson import Optimum


def trust_region(
    logp: LogPosterior, start: Array, unit: Array, reach: Numbers = np.inf, steps: int = 250, precision: float = 1e-14
) -> Optimum:
    """Maximise by damped Newton steps, whose lengths are measured in `unit` along each axis.

    A problem is done when a step would gain less than `precision`. It is given up once any axis is further than
    its `reach` from the start.
    """
    size = len(logp)
    best = _evaluated(logp, start.copy())
    here, results = best, [part.copy() for part in best]
    converged, active, origin = np.zeros(size, dtype=bool), np.arange(size), start
    radius, last_gain, astray = np.ones(size), np.full(size, np.inf), np.zeros(size, dtype=bool)
    for steps_left in reversed(range(steps)):
        step, gain, least, whole = _step(here, unit, np.where(astray, radius / 4, radius))
        # A tiny gain that has stopped shrinking is rounding error.
        rest = ~astray & ((gain < precision) | ((gain < 1e-8) & (gain >= last_gain)))
        going = ~rest & (best[1] > -np.inf) & (radius > 1e-11) & (steps_left > 0)
        going &= (np.abs(best[0] - origin) / unit < reach).all(axis=0)
        if not going.all():
            converged[active] = rest & (least > -1e-8) & (best[1] > -np.inf)
            for result, part in zip(results, [best[0] + np.where(rest & whole, step, 0), *best[1:]], strict=True):
                result[..., active] = part
            if not going.any():
                break
            logp, best, here = logp.take(going), [x[..., going] for x in best], [x[..., going] for x in here]
            state: tuple[Any, ...] = (active, origin, unit, radius, astray, step, gain, whole, last_gain)
            active, origin, unit, radius, astray, step, gain, whole, last_gain = (x[..., going] for x in state)
        found = _evaluated(logp, here[0] + step)
        better = found[1] >= best[1] - 1e-12 * (1 + np.abs(best[1])) - 1e-7 * (gain < 1e-7)
        # A straight step leaves a curved ridge, so one that falls gets a short second step in which to regain it.
        retry = ~better & ~astray & (found[1] > -np.inf)
        radius = np.where(astray, radius, np.where(whole & ~better, np.sqrt(((step / unit) ** 2).sum(axis=0)), radius))
        radius = radius * np.select([better & astray, better & ~whole, better | retry], [1.3, 2, 1], 0.25)
        last_gain = np.where(astray, last_gain, gain)
        best = [np.where(better, *pair) for pair in zip(found, best, strict=True)]
        here, astray = [np.where(retry, *pair) for pair in zip(found, best, strict=True)], retry
    return Optimum(results[0], results[1], -results[3], converged)


def _evaluated(logp: LogPosterior, point: Array) -> list[Array]:
    """Return the point with its value, gradient and Hessian. One with no finite derivatives counts as impossible."""
    value, gradient, hessian = logp.derivatives(point, 2)
    usable = (np.abs(hessian) < 1e100).all(axis=(0, 1)) & (np.abs(gradient) < 1e100).all(axis=0)
    return [point, np.where(usable, value, -np.inf), np.where(usable, gradient, 0), np.where(usable, hessian, 0)]


def _step(state: list[Array], unit: Array, radius: Array) -> tuple[Array, Array, Array, Array]:
    """Return the step, twice what Newton's own would gain, the least curvature, and whether the step is Newton's."""
    curvatures, directions = np.linalg.eigh((-state[3] * unit * unit[:, None]).T)
    slopes = np.einsum("pij,ip->jp", directions, state[2] * unit)
    sizes = np.maximum(np.abs(curvatures.T), 1e-12)
    damping = np.maximum((np.abs(slopes) / radius - sizes).max(axis=0), 0)
    step = np.einsum("pij,jp->ip", directions, slopes / (sizes + damping))
    return step * unit, (slopes**2 / sizes).sum(axis=0), curvatures[:, 0], damping == 0
