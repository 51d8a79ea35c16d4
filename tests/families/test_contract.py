"""One contract, which every family keeps."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from support import each_distribution, exact_logs, far_and_near

import censored_models as cm


@each_distribution
def test_logs_match_mpmath_far_into_both_tails(dist):
    for x in far_and_near(dist):
        with mp.workdps(120):
            expected = exact_logs(dist, x)
        for name, value in expected.items():
            assert getattr(dist, name)(x) == approx(float(value), rel=1e-11, abs=1e-300), (name, x)


@each_distribution
def test_quantiles_undo_the_cdf(dist):
    p = np.array([1e-30, 1e-8, 0.2, 0.9])
    assert dist.cdf(dist.ppf(p)) == approx(p, rel=1e-9, abs=0)
    assert dist.sf(dist.isf(p[1:])) == approx(p[1:], rel=1e-9, abs=0)
    assert list(dist.ppf([0, 1])) == list(dist.support)


@each_distribution
def test_tiny_time_survives_the_round_trip(dist):
    assert dist.inverse_log_cumulative_hazard(dist.log_cumulative_hazard(1e-20)) == approx(1e-20, rel=1e-11, abs=0)
    if not isinstance(dist, cm.LogNormal):  # whose CDF there is below the smallest float
        assert dist.ppf(dist.cdf(1e-20)) == approx(1e-20, rel=1e-11, abs=0)


@each_distribution
def test_mean_is_the_area_under_the_reliability(dist):
    assert dist.mean() == approx(integrate.quad(dist.sf, *dist.support, epsabs=0, epsrel=1e-12)[0], rel=1e-9)


@each_distribution
def test_hazards_follow_from_the_density(dist):
    x = dist.ppf([0.1, 0.6])
    assert dist.hazard(x) == approx(dist.pdf(x) / dist.sf(x))
    assert dist.reversed_hazard(x) == approx(dist.pdf(x) / dist.cdf(x))
    assert cm.ReversedHazard(x)(dist) == approx(dist.reversed_hazard(x))
    assert (cm.Quantile(0.5)(dist), cm.MeanLife()(dist)) == approx((dist.median(), dist.mean()))


@each_distribution
def test_outside_and_at_the_ends_of_the_support(dist):
    x = np.array([-np.inf, -1, dist.support[1], np.inf])
    assert list(dist.cdf(x)) == [0, 0, 1, 1]
    assert list(dist.pdf(x)) == [0, 0, 0, 0]
    assert (dist.cdf(0), dist.sf(0)) == (0, 1)
    assert not np.isnan([dist.pdf(0), dist.hazard(0), dist.logpdf(1e308)]).any()


@each_distribution
def test_draws_follow_the_cdf(dist):
    assert stats.kstest(dist.rvs(4000, random_seed=1), dist.cdf).pvalue > 1e-3
    low, high = dist.ppf([0.3, 0.7])
    inside = dist.rvs(4000, random_seed=2, after=low, before=high)
    assert stats.kstest((dist.cdf(inside) - 0.3) / 0.4, "uniform").pvalue > 1e-3


@each_distribution
def test_pickles(dist):
    assert pickle.loads(pickle.dumps(dist)) == dist


def test_known_hard_values():
    assert cm.Weibull(shape=2, scale=1).logsf(30) == approx(-900, rel=1e-14)
    assert cm.Kumaraswamy(lam=2, theta=200).logsf(0.999) == approx(-1243.02164, abs=1e-5)
    assert cm.Gompertz(alpha=1000, beta=1).mean() == approx(9.99001994e-4, rel=1e-8)
    assert cm.Gompertz(alpha=1, beta=1).logpdf(800) == -np.inf
    assert cm.ReducedKies(beta=1e-4).mean() == approx(np.exp(-1), rel=1e-6)
    assert cm.Weibull(shape=1, scale=4).hazard(0) == approx(0.25)
    assert cm.InvertedKumaraswamy(alpha=0.9, beta=2).mean() == np.inf
    assert cm.Kumaraswamy(lam=2, theta=1e30).mean() == approx(np.sqrt(np.pi) / 2 * 1e-15, rel=1e-10, abs=0)


def test_a_unit_withdrawn_far_in_the_tail_lives_a_little_longer():
    lifetimes = cm.Weibull(shape=2, scale=1).rvs(5000, random_seed=1, after=7)
    assert lifetimes.min() > 7
    assert lifetimes.mean() == approx(7.07, abs=0.005)


def test_parameters_broadcast():
    assert cm.Weibull(shape=[1, 2], scale=1).logsf([[1], [2]]) == approx(-np.array([[1, 1], [2, 4]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cm.Chen(lam=-1, beta=2), "lam must be a positive"),
        (lambda: cm.Chen(lam=np.nan, beta=2), "lam must be a positive"),
        (lambda: cm.Chen(lam=1), "needs a value for beta"),
        (lambda: cm.Chen(lam=1, betta=2), "Did you mean 'beta'"),
        (lambda: cm.Chen(lam=1, beta=2).ppf(1.5), "from 0 to 1"),
        (lambda: cm.Chen(lam=1, beta=2).cdf(np.nan), "must be a number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cm.CensoredModelsError, match=message):
        call()
