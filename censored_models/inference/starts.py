"""Starting values, found from the data."""

from itertools import product

import numpy as np

from .._checks import Array
from ..data.evidence import Evidence
from ..families.formulas import Coordinates, evaluate
from ..special import swap_tails
from .surface import Point, Surface
from .terms import level_slope

_OFFSETS = np.array([-7, -4, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2.3, 4, 7, 11, 16, 21])


def neutral(evidence: Evidence, role: str) -> Array:
    """Return the coordinate that a parameter's role suggests, in each replicate."""
    if role in ("scale", "log scale"):
        return evidence.log_time
    return -evidence.log_time - np.log(evidence.width) if role == "inverse scale" else np.zeros(len(evidence.rows))


def neutral_point(surface: Surface) -> Array:
    """Return the neutral values of every free parameter, or the middle of a prior that rules them out."""
    model = surface.model
    at = {name: neutral(surface.evidence, model.family.parameters[name])[surface.owner] for name in model.free}
    point = np.array(model.point(at))
    return np.where(np.isfinite(point), point, 0)


def has_profile(surface: Surface) -> bool:
    """Tell whether `levelled` maximises over the last axis exactly."""
    return surface.columns.keys() == {"at"} and level_slope(surface.model.structure) is not None


def levelled(surface: Surface, point: Point) -> Array | None:
    """Return the last axis at which the model expects about as many failures as were seen."""
    model, evidence = surface.model, surface.evidence
    name = model.free[-1]
    role, slope = model.family.parameters[name], level_slope(model.structure)
    if slope is None and role in ("shape", "real"):
        return None
    base = [*point[:-1], np.zeros((len(surface),) + (1,) * (np.ndim(point[0]) - 1))]
    at = model.coordinates(base)
    spread = (..., *[None] * (base[-1].ndim - 1))
    if slope is not None:
        gap = np.log(evidence.failures[surface.owner])[spread] - log_exposure(surface, base)
        shift = gap / slope(*(at[parameter] for parameter in model.family.parameters))[0]
    else:
        reached = np.log(-np.log1p(-evidence.share / 2))
        shift = _match_quantile(surface, role, at, evidence.time[surface.owner][spread], reached[surface.owner][spread])
    level = model.point(at | {name: at[name] + shift})[-1]
    return np.where(np.isfinite(level), level, point[-1])


def _match_quantile(surface: Surface, role: str, at: Coordinates, time: Array, log_h: Array) -> Array:
    family = surface.model.family
    if role == "power":
        return swap_tails(log_h) - swap_tails(evaluate(family, "log_cumulative_hazard", time, at))
    return (-1 if role == "inverse scale" else 1) * np.log(time / evaluate(family, "inverse", log_h, at))


def log_exposure(surface: Surface, point: Point) -> Array:
    """Return the log of the cumulative hazard summed over all units.

    A failure inside an interval counts half of each end. For unobserved first failures, a rate that
    matches this to the failures is the lower bound in Lemma 1 of the Kumaraswamy paper.
    """
    if "exposure" not in surface.memo:
        pairs: list[tuple[Array, Array]] = []
        for kind, block in surface.evidence.blocks.items():
            *times, weight = block.columns
            half = weight * surface.evidence.rows.group_size / 2
            pairs += [(times[0], weight)] if kind == "at" else [(time, half) for time in times]
        surface.memo["exposure"] = [(time, np.log(weight)) for time, weight in pairs]
    total = np.full(np.broadcast(*point).shape, -np.inf)
    for columns in surface.memo["exposure"]:
        for part, (terms,) in surface.sweep("exposure", columns, point):
            top = np.maximum(terms.max(axis=0), -1e300)
            total[part] = np.logaddexp(total[part], top + np.log(np.add.reduce(np.exp(terms - top))))
    return total


def best_start(surface: Surface, centre: Array) -> Array:
    """Return the highest of a coarse lattice around `centre`, wide enough for data on any scale."""
    axes = len(centre)
    exact = level_slope(surface.model.structure) is not None
    anchored = exact or (axes > 1 and levelled(surface, centre) is not None)
    scanned = axes - anchored
    offsets = _OFFSETS if scanned < 3 else np.array([-2, 0, 2.0])
    lattice = np.array(list(product(offsets, repeat=scanned))).T
    point = [axis[:, None] + shift for axis, shift in zip(centre, [*lattice, 0], strict=False)]
    if anchored:
        point[-1] = levelled(surface, point)
    best = surface(point).argmax(axis=1)
    return np.array([axis[np.arange(len(best)), best] for axis in point])
