"""Maximise a regression's likelihood, for many replicates at once."""

import copy
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from ..._checks import Array
from ...data.rows import Rows
from ...decisions.answers import Answer, Reason
from ...decisions.targets import Parameter, Target
from ...errors import CensoredModelsError
from ...models.log_posterior import LogPosterior
from ...models.model import Model
from ...models.regression.batches import IntegratedLikelihood
from ...models.regression.likelihood import RegressionLikelihood
from ...models.regression.model import RegressionModel
from ..optimisation import Optimum
from .maxima import Maxima
from .profile_path import path_interval


def predictor_maps(likelihood: RegressionLikelihood, axes: int) -> Array:
    """Return how each axis moves each predictor at each condition, in its own units, as (anything, axes)."""
    maps = likelihood.maps[:, :, :axes].copy()
    if axes > len(likelihood.model.linear):
        maps[:, :, -1] = (np.arange(len(maps)) == likelihood.batched)[:, None]
    return (maps / likelihood.units[:, None, None]).reshape(-1, axes)


@np.errstate(all="ignore")
def maximise(likelihood: RegressionLikelihood, start: Array, steps: int = 200) -> Optimum:
    """Maximise each problem by Newton's method, in a trust region on how far any predictor moves."""
    maps, size = predictor_maps(likelihood, len(start)), start.shape[1]
    point, (value, gradient, hessian) = start.copy(), likelihood.derivatives(start, 2)
    radius, converged, active = np.full(size, 2.0), np.zeros(size, dtype=bool), np.arange(size)
    for _ in range(steps):
        active = active[np.isfinite(hessian[..., active]).all(axis=(0, 1)) & (radius[active] > 1e-12)]
        if not len(active):
            break
        step, concave = _newton_step(-hessian[..., active], gradient[:, active])
        gain = (step * gradient[:, active]).sum(axis=0)
        done = concave & (gain < 1e-13 * np.maximum(np.abs(value[active]), 100))
        converged[active[done]], point[:, active[done]] = True, point[:, active[done]] + step[:, done]
        active, step = active[~done], step[:, ~done]
        if not len(active):
            break
        length = np.abs(maps @ step).max(axis=0)
        trial = point[:, active] + step * np.minimum(1, radius[active] / length)
        found = likelihood.take(active).derivatives(trial, 2)
        better = (found[0] >= value[active] - 1e-9 - 1e-12 * np.abs(value[active])) & np.isfinite(found[2]).all(
            axis=(0, 1)
        )
        radius[active] = np.where(
            better, radius[active] * (1 + (length > radius[active])), np.minimum(length, radius[active]) / 4
        )
        for held, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
            held[..., active[better]] = new[..., better]
    return Optimum(
        point, value, -hessian, converged, np.broadcast_to(1 / np.abs(maps).max(axis=0)[:, None], point.shape)
    )


@np.errstate(all="ignore")
def maximise_with_batches(likelihood: RegressionLikelihood, pooled: Array) -> Optimum:
    """Maximise from the `pooled` maximum, with the batches' standard deviation as one more, positive axis."""
    k = likelihood.batched
    bend = likelihood.by_condition(likelihood.predictors(pooled), 2)[k, k].sum(axis=0)
    spread = np.sqrt(likelihood.observations.failures / -bend)
    found = maximise(likelihood, np.vstack([pooled, np.where(np.isfinite(spread), spread, 1) / 2]))
    signs = np.ones(found.point.shape)
    signs[-1, found.point[-1] < 0] = -1
    return replace(found, point=found.point * signs, curvature=found.curvature * signs * signs[:, None])


def _newton_step(curvature: Array, gradient: Array) -> tuple[Array, Array]:
    """Return Newton's step, turned uphill where the function is not concave, and where it is concave."""
    scale = np.maximum(np.abs(np.diagonal(curvature)), 1e-200) ** -0.5
    sizes, directions = np.linalg.eigh(curvature.T * scale[:, :, None] * scale[:, None, :])
    along = np.einsum("rab,ra->rb", directions, gradient.T * scale) / np.maximum(np.abs(sizes), 1e-15)
    return (np.einsum("rab,rb->ra", directions, along) * scale).T, sizes[:, 0] > 0


class RegressionMaxima(Maxima):
    """Maximum likelihood estimates of a regression, from a `start` for the linear axes that all replicates share."""

    logp: RegressionLikelihood

    @np.errstate(all="ignore")
    def __init__(self, model: RegressionModel, rows: Rows, start: Array, batches: bool = True) -> None:
        groupings = model.regression.groupings * batches
        if len(groupings) > 1:
            raise CensoredModelsError("Maximum likelihood takes one kind of batch. Use cm.fit, which takes several.")
        self.model, self.logp = model, RegressionLikelihood(model, rows)
        self.optimum = maximise(self.logp, np.repeat(start[:, None], len(rows), axis=1))
        if groupings:
            self.logp = IntegratedLikelihood(model, rows, groupings[0])
            self.optimum = maximise_with_batches(self.logp, self.optimum.point)
        self.runaway: Array = np.zeros(self.optimum.point.shape)
        # Newton's method also comes to rest on a plateau, where some predictor has a huge standard error.
        looseness = np.abs(predictor_maps(self.logp, len(self.runaway)) @ self.optimum.root).max(axis=(1, 2))
        settled = self.optimum.converged & (looseness < 1e3) & (rows.failures > 0)
        self.status = np.where(settled, Reason.NONE, Reason.NO_MAXIMUM).astype(np.int8)
        self.status[self.logp.observations.outside] = Reason.BAD_DATA

    def loosest(self) -> str:
        """Name the parameter that the likelihood says least about."""
        maps = np.abs(predictor_maps(self.logp, len(self.runaway))).max(axis=0)
        spread = np.nan_to_num(np.linalg.norm(self.optimum.root[0], axis=1), nan=np.inf) * maps
        return self.logp.model.names[int(spread.argmax())]

    def take(self, replicates: Array) -> Self:
        """Choose replicates."""
        chosen = copy.copy(self)
        chosen.logp, chosen.optimum = self.logp.take(replicates), self.optimum.take(replicates)
        chosen.status, chosen.runaway = self.status[replicates], self.runaway[:, replicates]
        return chosen

    def described_by(self, model: Model) -> Self:
        """Return the same maxima, with targets worked out by a model that has the same points."""
        same = copy.copy(self)
        same.model = model
        return same

    def refitted(self, rows: Rows) -> Self:
        """Return the maxima on reruns of the same tests."""
        whole = self.logp.model
        return type(self)(whole, rows, self.optimum.point[: len(whole.linear), 0]).described_by(self.model)

    def _profile(self, found: Array, target: Target, drop: float) -> Array:
        region = self.logp.take(found), self.optimum.take(found), partial(self.model.linked, target), drop
        return path_interval(*region, self._singular)

    @staticmethod
    def _singular(logp: LogPosterior, point: Array) -> Array:
        return np.zeros(len(logp), dtype=bool)

    def interval(self, target: Target, prob: float, kind: str) -> Answer:
        """Return a confidence interval. A standard deviation is fitted with its sign, and stops at 0."""
        answer = super().interval(target, prob, kind)
        signed = isinstance(target, Parameter) and target.name in self.logp.model.names[len(self.logp.model.linear) :]
        return Answer(np.maximum(answer.value, 0), answer.reason) if signed and kind != "wald" else answer
