import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import exact, nuts

import censored_models as cm


def test_shifts_against_the_gamma_posterior():
    fit = nuts(cm.Exponential, [1, 2, 7], {"rate": cm.Gamma(8, 4)})
    report, base = cm.prior_sensitivity(fit), stats.gamma(11, scale=1 / 14)
    assert list(report.priors) == ["as fitted", "wider", "narrower", "log-flat", "default"]
    for label, (shape, rate) in {"wider": (2, 1), "narrower": (32, 16), "log-flat": (0, 0)}.items():
        moved = stats.gamma(shape + 3, scale=1 / (rate + 10)).ppf([0.5, 0.025, 0.975])
        change = (moved - base.ppf([0.5, 0.025, 0.975])) / (np.ptp(base.ppf([0.1587, 0.8413])) / 2)
        assert list(report.table.loc["rate", label][:4]) == approx([*moved, max(change, key=abs)])
    assert report.largest_shift == report.table["shift"].abs().max()


def test_priors_that_leave_no_posterior_are_listed():
    fit = exact(cm.Gompertz, cm.datasets.load("fluid_34kv_progressive"))
    report = cm.prior_sensitivity(fit, {"vague": {"beta": cm.Gamma(0, 0)}, "firm": {"beta": cm.Gamma(9, 30)}}, "beta")
    assert "improper" in report.table.loc[("beta", "vague"), "note"]
    assert report.priors["firm"]["alpha"] == fit.priors["alpha"]
    assert report.largest_shift > 1
    with pytest.raises(cm.CensoredModelsError, match="Unknown Gompertz parameter"):
        cm.prior_sensitivity(fit, {"shape": cm.Gamma(1, 1)})


def test_nuts_takes_over_where_quadrature_fails(monkeypatch):
    fit = nuts(cm.Weibull, cm.datasets.load("aarset"))
    exactly = cm.prior_sensitivity(fit, {"shape": cm.Gamma(20, 10)}).table
    monkeypatch.setattr("censored_models.methods.exact.grid.AGREEMENT", 0)
    sampled = cm.prior_sensitivity(fit, {"shape": cm.Gamma(20, 10)}, random_seed=1).table
    assert 0 < (sampled["shift"] - exactly["shift"]).abs().max() < 0.2
