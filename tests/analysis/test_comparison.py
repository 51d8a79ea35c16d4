import numpy as np
import pytest

import censored_models as cm


def test_a_family_that_cannot_fit_is_listed_last():
    sample = cm.Sample([3, 3, 3, 7, 7], [0, 0, 2, 0, 40])
    table = cm.compare([cm.Kumaraswamy, cm.Exponential, cm.Weibull], sample)
    assert list(table.index) == ["Weibull", "Exponential", "Kumaraswamy"]
    assert "outside the support" in table.loc["Kumaraswamy", "note"]
    assert table.loc["Exponential", "bic"] == pytest.approx(np.log(47) - 2 * (5 * np.log(5 / 309) - 5))


def test_the_ranking_does_not_depend_on_the_unit():
    times, families = cm.datasets.load("glass_fibres").times, [cm.Kumaraswamy, cm.ReducedKies, cm.Weibull]
    small, large = (cm.compare(families, times * unit, bounds=(0, 3 * unit)) for unit in (1, 1000))
    assert list(large["delta"]) == pytest.approx(list(small["delta"]), abs=1e-7)
