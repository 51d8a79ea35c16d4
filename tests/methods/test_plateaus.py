"""A likelihood that only flattens towards a limit has no maximum, whatever rounding says."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import censored_models as cm

FIBRES = cm.datasets.load("glass_fibres")
#: More spread out than an exponential sample, which is the most that a truncated Weibull's log times can be.
SPREAD = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 2, 4])


class PlainBurr(cm.Family):
    parameters = {"c": "shape", "k": "rate", "scale": "scale"}

    def cumulative_hazard(self, x):
        return self.k * np.log(1 + (x / self.scale) ** self.c)


class NoisyBurr(cm.Family):
    """The same, in a form whose rounding no rewriting removes."""

    parameters = PlainBurr.parameters

    def cumulative_hazard(self, x):
        return self.k * np.log((2 + 2 * (x / self.scale) ** self.c) / 2)


@pytest.mark.parametrize("family", [PlainBurr, NoisyBurr])
@pytest.mark.parametrize("unit", [1, 0.37, 11, 1e3])
def test_rounding_makes_no_peak(family, unit):
    with pytest.raises(cm.NoMaximumError, match="k runs to infinity"):
        cm.mle(family, unit * FIBRES.times)


@pytest.mark.parametrize("power", [0.5, 3, 20])
def test_under_a_cutoff_the_scale_can_run_off(power):
    times = 10 * np.exp(-SPREAD / power)
    with pytest.raises(cm.NoMaximumError, match="scale runs to infinity"):
        cm.mle(cm.Weibull, cm.Sample.from_status(times, np.ones(8), cutoff=10))


def test_after_a_late_entry_the_shape_can_run_off():
    times = 10 * np.exp(SPREAD)
    with pytest.raises(cm.NoMaximumError, match="shape runs to 0"):
        cm.mle(cm.Weibull, cm.Sample.from_status(times, np.ones(8), entry=10))


def test_a_very_broad_true_peak_is_kept():
    """The Gompertz has an interior maximum just when the coefficient of variation is below 1."""
    times = np.array([1, 1, 1, 1, 1, (5 + 3 * np.sqrt(5)) / 2 - 0.01])
    assert times.std() / times.mean() == approx(0.999, abs=1e-3)
    best = cm.mle(cm.Gompertz, times)
    assert best.standard_error("beta") > 100 * best.params["beta"]
    assert best.log_likelihood > cm.mle(cm.Exponential, times).log_likelihood


def test_a_profile_has_an_end_though_another_parameter_runs_to_its_limit():
    """On the way to the lower end k runs to infinity, where the Burr III is a Frechet."""
    hundredths = """90 90 96 100 103 119 125 129 130 150 159 160 162 165 169 174 175 177 180 189 194 197 198 206 211
    213 218 227 228 234 234 241 242 249 253 266 272 277 286 287 293 302 310 312 313 314 322 323 332 333"""
    times = np.array(hundredths.split(), dtype=float) / 100
    best = cm.mle("burr-iii", cm.Sample(times, "0*49, 25"))
    low = best.interval(cm.Hazard(3.2))[0]

    def cost(shape):
        def life(scale):
            return stats.invweibull(shape, scale=scale)

        found = life(optimize.brentq(lambda scale: life(scale).pdf(3.2) / life(scale).sf(3.2) - low, 0.1, 10))
        return -found.logpdf(times).sum() - 25 * found.logsf(times[-1])

    fall = best.log_likelihood + optimize.minimize_scalar(cost, bounds=(1.2, 2)).fun
    assert fall == approx(stats.chi2.ppf(0.95, 1) / 2, abs=2e-3)
