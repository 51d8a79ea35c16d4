"""Empirical Bayes and E-Bayes for conjugate models, in each of several replicates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre, roots_sh_jacobi

from ..._checks import Array, number
from ...data.observations import Observations
from ...decisions.answers import Answer, Reason
from ...decisions.losses import Loss
from ...decisions.targets import Target
from ...errors import AccuracyError, CensoredModelsError
from ...models.model import Model
from ...numerics.roots import solve_increasing
from ..exact.conjugate import Conjugate, sufficient
from ..exact.gamma_mixture import GammaMixture


def conjugate_likelihood(model: Model, observations: Observations) -> GammaMixture:
    """Return the likelihood in conjugate form, or say what the model lacks."""
    with np.errstate(all="ignore"):
        likelihood = sufficient(model, observations)
    if likelihood is not None:
        return likelihood
    family = model.family
    rates = [name for name, role in family.parameters.items() if role in ("rate", "power")]
    if not rates:
        cause = f"{family.__name__} has no rate parameter. Use cm.fit instead"
    elif model.free != (rates[0],):
        cause = f"only {rates[0]} may be free. Give every other parameter in known="
    else:
        cause = f"with this kind of censoring, a gamma prior on {rates[0]} is not conjugate. Use cm.fit instead"
    raise CensoredModelsError(f"Empirical Bayes and E-Bayes need a conjugate model, and {cause}.")


def _posterior(
    model: Model, likelihood: GammaMixture, shape: Array | float, rate: Array | float, outside: Array
) -> Conjugate:
    posterior = Conjugate(model, likelihood, shape, rate, outside)
    if posterior.rate.mixture is None:
        raise AccuracyError("There are too many unobserved failures for the closed form. Use cm.fit instead.")
    return posterior


@np.errstate(all="ignore")
def empirical_posterior(model: Model, observations: Observations, shape: float) -> tuple[Conjugate, Array]:
    """Return the posterior under Gamma(shape, b), and the b that maximises the marginal likelihood."""
    likelihood = conjugate_likelihood(model, observations)
    failures = likelihood.shape + likelihood.r
    usable = (failures > 0) & (likelihood.rate > 0) & np.isfinite(likelihood.rate)
    rate = np.where(usable, shape * (likelihood.rate + likelihood.r * likelihood.gap / 2) / failures, 1)

    def equation(log_rate: Array, which: Array) -> tuple[Array, Array]:
        # At the maximum, the prior mean of the rate equals its posterior mean.
        chosen = np.flatnonzero(usable)[which]
        mixture = _posterior(model, likelihood.take(chosen), shape, np.exp(log_rate), observations.outside[chosen]).rate
        mean, square = (mixture.log_moment(power, 0).value for power in (1, 2))
        return log_rate + mean - np.log(shape), 1 - np.exp(log_rate + mean) * np.expm1(square - 2 * mean)

    if likelihood.r:
        rate[usable] = np.exp(solve_increasing(equation, np.log(rate[usable]), tolerance=1e-10))
    posterior = _posterior(model, likelihood, shape, rate, observations.outside)
    posterior.status[~usable & (posterior.status == 0)] = Reason.NO_MAXIMUM
    return posterior, rate


@dataclass(frozen=True)
class Hyperprior:
    """Gamma(a, b) priors, with a ~ Beta(u, v) and b ~ Uniform(0, c)."""

    u: float
    v: float
    c: float

    def __post_init__(self) -> None:
        for name in "uvc":
            object.__setattr__(self, name, number(getattr(self, name), name, above=0))


class EBayesRule:
    """Bayes estimates averaged over a hyperprior, by Gauss quadrature of rising order."""

    def __init__(self, model: Model, observations: Observations, hyperprior: Hyperprior) -> None:
        self.model, self.hyperprior, self.outside = model, hyperprior, observations.outside
        self.likelihood = conjugate_likelihood(model, observations)

    def _bayes(self, target: Target, loss: Loss, which: Array, shape: Array, rate: Array) -> Answer:
        """Return the Bayes estimates under priors given as (replicates, nodes), flattened."""
        owners = np.repeat(which, shape.shape[1])
        step = 10_000 if not self.likelihood.r else 2000 if self.likelihood.r < 10 else 50
        parts = []
        for start in range(0, len(owners), step):
            part = slice(start, start + step)
            priors = shape.ravel()[part], rate.ravel()[part]
            posterior = _posterior(self.model, self.likelihood.take(owners[part]), *priors, self.outside[owners[part]])
            parts.append(loss.estimate(posterior.marginal(target)))
        return Answer(*(np.concatenate(column) for column in zip(*((p.value, p.reason) for p in parts), strict=True)))

    def _average(self, target: Target, loss: Loss, which: Array, order: int) -> Answer:
        u, v, c = self.hyperprior.u, self.hyperprior.v, self.hyperprior.c
        (a, a_weights), (x, x_weights) = roots_sh_jacobi(order, u + v - 1, u), roots_legendre(order)
        # Estimates vary smoothly in log(W + b), even when c is many times the exposure W.
        exposure = np.maximum(self.likelihood.rate[which, None], 1e-12 * c)
        b = exposure * np.expm1(np.log1p(c / exposure) * (x + 1) / 2)
        weights = (a_weights[:, None] * (x_weights * (exposure + b))[:, None, :]).reshape(len(which), -1)
        shape, rate = np.broadcast_to(np.repeat(a, order), weights.shape), np.tile(b, order)
        nodes = self._bayes(target, loss, which, shape, rate)
        value = (nodes.value.reshape(weights.shape) * weights).sum(axis=1) / weights.sum(axis=1)
        return Answer(value, nodes.reason.reshape(weights.shape).max(axis=1))

    @np.errstate(all="ignore")
    def estimate(self, target: Target, loss: Loss) -> Answer:
        """Return the E-Bayes estimate. It exists only if the Bayes estimate does under every prior averaged."""
        which = np.arange(len(self.outside))
        corners = np.array([[1e-9, 1 - 1e-9]] * len(which))
        verdict = self._bayes(target, loss, which, corners, np.full(corners.shape, 1e-12 * self.hyperprior.c))
        answer = self._average(target, loss, which, 4).given(verdict.reason.reshape(-1, 2).max(axis=1))
        which = which[answer.reason == 0]
        for order in (7, 14, 28, 56, 112):
            if not len(which):
                return answer
            finer = self._average(target, loss, which, order)
            unsettled = (finer.reason == 0) & ~(np.abs(finer.value - answer.value[which]) <= 3e-6 * np.abs(finer.value))
            answer, which = answer.updated(which, finer), which[unsettled]
        return answer.unless(np.isin(np.arange(len(self.outside)), which), Reason.INACCURATE)
