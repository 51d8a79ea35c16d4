"""Losses and intervals on a posterior that SciPy knows: Gamma(9, 5.3)."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import LOSSES, VAGUE, nuts, reference

import censored_models as cm

SAMPLE, PRIORS = cm.Sample([0.2, 0.3, 0.5, 0.6, 0.7, 0.9, 1.1]), {"rate": cm.Gamma(2, 1)}
POSTERIOR = stats.gamma(9, scale=1 / 5.3)


@pytest.fixture(params=["exact", "quadrature"])
def fit(request):
    return cm.fit(cm.Exponential, SAMPLE, PRIORS, method=request.param)


@pytest.mark.parametrize("loss", [*LOSSES, cm.Precautionary(0), cm.Linex(-2), cm.GeneralEntropy(-2)], ids=str)
def test_each_estimate_minimises_its_own_loss(fit, loss):
    def risk(estimate):
        parts = [(0, estimate), (estimate, 40)]
        return sum(POSTERIOR.expect(lambda x: loss(estimate, x), lb=a, ub=b, epsabs=1e-13) for a, b in parts)

    expected = optimize.minimize_scalar(risk, bounds=(0.5, 4), options={"xatol": 1e-8}).x
    assert fit.estimate("rate", loss) == approx(expected, rel=1e-6)
    assert fit.estimate("rate", lambda guess, truth: loss(guess, truth)) == approx(expected, rel=1e-5)


def test_a_kinked_loss_gives_its_quantile_in_two_dimensions():
    fit = cm.fit(*reference("insulating fluid, Weibull"), method="exact")
    for target in ("shape", cm.Reliability(3)):
        estimate = fit.estimate(target, lambda guess, truth: np.maximum(9 * (guess - truth), truth - guess))
        assert estimate == approx(fit.interval(target, 0.8)[0], rel=1e-4)


def test_intervals_and_probabilities(fit):
    assert fit.interval("rate", 0.9) == approx(POSTERIOR.interval(0.9), rel=1e-8)
    assert fit.probability("rate", above=1, below=2) == approx(POSTERIOR.cdf(2) - POSTERIOR.cdf(1), rel=1e-8)
    assert fit.probability(cm.Reliability(1), above=0.2) == approx(POSTERIOR.cdf(-np.log(0.2)), rel=1e-8)
    for target, law in (("rate", POSTERIOR), (cm.MeanLife(), stats.invgamma(9, scale=5.3))):
        low, high = fit.interval(target, 0.9, "hpd")
        assert (law.cdf(high) - law.cdf(low), law.pdf(low)) == approx((0.9, law.pdf(high)), rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "quadrature"])
def test_an_hpd_interval_starts_at_zero_when_the_density_falls(method):
    fit = cm.fit(cm.Exponential, [2.0], {"rate": VAGUE}, method=method)
    assert fit.interval("rate", kind="hpd") == approx((0, -np.log(0.05) / 2), rel=1e-6)


def test_a_target_that_turns_back(fit):
    def bowl(rate):
        return (rate - 1.6) ** 2

    def below(level):
        return POSTERIOR.cdf(1.6 + np.sqrt(level)) - POSTERIOR.cdf(1.6 - np.sqrt(level))

    assert below(np.array(fit.interval(bowl))) == approx([0.025, 0.975], abs=1e-6)
    low, high = fit.interval(bowl, kind="hpd")
    assert (low, below(high)) == approx((0, 0.95), abs=1e-6)


def test_forms_of_a_users_function(fit):
    expected = POSTERIOR.expect(math.log)
    for function in (lambda rate: math.log(rate), lambda p: np.log(p["rate"]), lambda d: np.log(d.hazard(1))):
        assert fit.estimate(function) == approx(expected, rel=1e-8)


def test_quantities_at_arrays_of_times(fit):
    t = np.array([[0, 1], [2, 3]])
    assert fit.estimate(cm.Reliability(t)) == approx((1 + t / 5.3) ** -9.0, rel=1e-9)
    low, high = fit.interval(cm.CumulativeHazard([0, 2]))
    assert (*low, *high) == approx((0, 2 * POSTERIOR.ppf(0.025), 0, 2 * POSTERIOR.ppf(0.975)), rel=1e-8)


@pytest.mark.parametrize("method", ["exact", "quadrature", "lindley", "nuts"])
def test_linex_on_a_tiny_parameter_is_not_rounded_away(method):
    fit = nuts(cm.Exponential, SAMPLE.times * 1e20, {"rate": VAGUE}, method=method)
    assert fit.estimate("rate", cm.Linex(0.5)) == approx(fit.estimate("rate"), rel=1e-10, abs=0)


@pytest.mark.parametrize("method", ["exact", "lindley", "nuts"])
def test_a_target_that_no_free_parameter_affects(method):
    fit = nuts(cm.ReducedKies, cm.datasets.load("glass_scheme1"), method=method)
    assert [fit.estimate(cm.Reliability(0.5), loss) for loss in LOSSES] == approx([np.exp(-1)] * 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.estimate("rte"), "Did you mean 'rate'"),
        (lambda fit: fit.estimate(cm.MeanLife), "Cannot estimate"),
        (lambda fit: fit.estimate("rate", "linex"), "Expected a loss"),
        (lambda fit: fit.estimate("rate", cm.Linex(0)), "cannot be 0"),
        (lambda fit: fit.estimate(cm.Hazard(-1)), "outside the support"),
        (lambda fit: fit.estimate(cm.Quantile(1)), "below 1"),
        (lambda fit: fit.estimate(lambda rate, scale: rate), "no parameter"),
        (lambda fit: fit.estimate(lambda rate: np.log(rate - 1)), "NaN"),
        (lambda fit: fit.estimate(lambda rate: rate - 1, cm.GeneralEntropy(1)), "positive target"),
        (lambda fit: fit.interval("rate", 95), "below 1"),
        (lambda fit: fit.interval("rate", kind="hdi"), "Choose from: equal-tailed, hpd"),
    ],
)
def test_bad_input(fit, call, message):
    with pytest.raises(cm.CensoredModelsError, match=message):
        call(fit)
