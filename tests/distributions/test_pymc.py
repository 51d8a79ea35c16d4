import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytest import approx
from scipy import stats
from support import InvertedExponential, each_distribution, exact_logs, far_and_near, plain_log_likelihood

import censored_models as cm
from censored_models import distributions as cmd

# Rewritten as for real use, but run in Python, which saves minutes of compiling.
MODE = pytensor.compile.mode.Mode(linker="py", optimizer="fast_run").excluding("fusion", "cxx_only")
FUNCTIONS = {"logpdf": pm.logp, "logcdf": pm.logcdf, "logsf": pm.logccdf}
EVERY_KIND = cm.Sample.from_intervals(
    [0, 0.2, 0.3, 0.3, 0.45, 0.5, 0.6], [0.1, 0.4, 0.3, np.inf, np.inf, 0.5, 2], [2, 3, 1, 4, 2, 3, 1], group_size=2
)


@pytest.fixture(autouse=True)
def _unused_branches_may_overflow():
    with np.errstate(all="ignore"):
        yield


@each_distribution
def test_values_and_gradients_far_into_both_tails(dist):
    x, params = pt.dscalar(), {name: pt.dscalar(name) for name in dist.params}
    variable = getattr(cmd, type(dist).__name__).dist(**params)
    outputs = [function(variable, x) for function in FUNCTIONS.values()]
    outputs = [pt.stack([value, *pt.grad(value, list(params.values()))]) for value in outputs]
    evaluate = pytensor.function([x, *params.values()], outputs, mode=MODE)
    for time in far_and_near(dist):
        for name, found in zip(FUNCTIONS, evaluate(time, *dist.params.values()), strict=True):
            with mp.workdps(150):
                step = mp.mpf(10) ** -30
                expected = [exact_logs(dist, time)[name]] + [
                    (
                        exact_logs(dist, time, **{key: value + step})[name]
                        - exact_logs(dist, time, **{key: value - step})[name]
                    )
                    / (2 * step)
                    for key, value in dist.params.items()
                ]
            expected = np.array(expected, dtype=float)
            assert found == approx(expected, rel=1e-9, abs=1e-13 * abs(expected[0]) + 1e-290), (name, time)
    for time in (-1.0, np.inf):
        found = np.array(evaluate(time, *dist.params.values()))
        assert list(found[:, 0]) == [getattr(dist, name)(time) for name in FUNCTIONS]
        assert not np.isnan(found[:2]).any()


@each_distribution
def test_quantiles_and_draws(dist):
    variable = cmd.of(type(dist)).dist(**dist.params, size=3000)
    p = np.array([0, 1e-12, 0.4, 0.999, 1])
    assert pm.icdf(cmd.of(type(dist)).dist(**dist.params), p).eval(mode=MODE) == approx(dist.ppf(p), rel=1e-9, abs=0)
    assert stats.kstest(pm.draw(variable, random_seed=1, mode=MODE), dist.cdf).pvalue > 1e-3


@each_distribution
def test_the_potential_completes_the_likelihood(dist):
    for sample in (EVERY_KIND, cm.Sample([0.2, 0.4], [0, 3], unobserved=2)):
        with pm.Model() as model:
            lifetime = cmd.of(type(dist))
            lifetime("failures", **dist.params, observed=sample.times)
            cmd.progressive_censoring("censoring", lifetime.dist(**dist.params), sample)
        assert model.compile_logp(mode=MODE)({}) == approx(plain_log_likelihood(dist, sample))


def test_the_potential_takes_a_distribution_of_pymc_itself():
    sample = cm.Sample([0.4, 0.9, 1.3], [2, 0, 3])
    with pm.Model() as model:
        pm.Exponential("failures", 1, observed=sample.times)
        cmd.progressive_censoring("censoring", pm.Exponential.dist(1), sample)
    assert model.compile_logp(mode=MODE)({}) == approx(-7.3)


def test_hard_inputs_with_the_default_backend():
    shape = pt.dscalar()
    deep = pm.logccdf(cmd.Weibull.dist(shape=shape, scale=1), 30)
    with pm.Model():
        potential = cmd.progressive_censoring(
            "c", cmd.Weibull.dist(shape=60 * shape, scale=1), cm.Sample([0.001, 1], [1, 0])
        )
    overflow = pm.logp(cmd.Gompertz.dist(alpha=shape / 2, beta=1), 800)
    found = pytensor.function([shape], [deep, pt.grad(deep, shape), pt.grad(potential, shape), overflow])(2)
    assert pm.draw(cmd.Chen.dist(lam=1, beta=2, size=2)).shape == (2,)
    assert found == approx([-900, -3061.0776, 0, -np.inf], abs=1e-4)


def test_a_free_lifetime_and_an_own_family():
    with pm.Model() as model:
        cmd.of(cm.Kumaraswamy, (10, 20))("strength", lam=2, theta=3)
        cmd.of(InvertedExponential)("life", alpha=2, lam=1)
    assert [value.name for value in model.value_vars] == ["strength_interval__", "life_log__"]
    assert pm.icdf(model["life"], 0.3).eval(mode=MODE) == approx(InvertedExponential(alpha=2, lam=1).ppf(0.3))
    assert pm.draw(cmd.of(InvertedExponential).dist(alpha=[1, 2], lam=1), 3, mode=MODE).shape == (3, 2)
    at_zero = model.compile_logp(mode=MODE, jacobian=False)({value.name: 0.0 for value in model.value_vars})
    assert at_zero == approx(
        cm.Kumaraswamy(lam=2, theta=3).logpdf(0.5) - np.log(10) + InvertedExponential(alpha=2, lam=1).logpdf(1)
    )


def test_bad_input():
    with pytest.raises(pm.logprob.utils.ParameterValueError, match="lam > 0"):
        pm.logp(cmd.Chen.dist(lam=-1, beta=1), 1).eval(mode=MODE)
    with pytest.raises(cm.CensoredModelsError, match="takes the parameters lam, beta"):
        cmd.Chen.dist(lam=1)
    with pm.Model(), pytest.raises(cm.DataError, match="outside the support"):
        cmd.progressive_censoring("c", cmd.ReducedKies.dist(beta=1), cm.Sample([47.7], [1]))
