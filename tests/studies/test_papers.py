"""The papers' tables, on few replicates, and the causes given for their disagreements."""

import math

import numpy as np
import pytest
from pytest import approx

import censored_models as cm
from censored_models.studies.papers.verdicts import printed_rows


def verdicts(paper, replicates):
    table = cm.reproduce(paper, replicates=replicates, workers=1, progressbar=False).table
    assert len(table) == sum(len(row.figures) for row in printed_rows(paper))
    assert table["printed"].isna().equals(table["verdict"] == "unreadable")

    def agreeing(number, pattern=""):
        chosen = table[(table["table"] == number) & table["column"].str.contains(pattern) & table["printed"].notna()]
        return (chosen["verdict"] == "agrees").mean()

    return table, agreeing


def printed(paper, table, design):
    row = next(row for row in printed_rows(paper) if (row.table, row.design) == (table, design))
    return np.array(row.figures, dtype=float)


def test_chen():
    _, agreeing = verdicts("chen", 500)
    assert min(agreeing(2), agreeing(3, "ME")) > 0.98
    assert agreeing(3, "LINEX") < 0.4


def test_kumaraswamy():
    table, agreeing = verdicts("kumaraswamy", None)
    assert min(agreeing(4, "MLE|SE|precautionary|LINEX 5"), agreeing(5, "MLE|SE|precautionary")) > 0.98
    assert max(agreeing(3), agreeing(6), agreeing(5, "LINEX")) < 0.05
    assert set(table.query("table == 4 and row.str.contains('m=5 ') and column.str.contains('-5')")["verdict"]) == {
        "undefined"
    }


def test_reduced_kies():
    table, agreeing = verdicts("reduced-kies", 500)
    assert [agreeing(number) for number in (1, 2, 3, 4)] == [0] * 4
    assert min(agreeing(5), agreeing(6, "coverage"), agreeing(8, "coverage")) > 0.95
    glass = table.query("table == 10 and row == 'sample=2'")["ours"]
    assert list(glass) == approx([0.3502, 1.1739, 0.3876, 1.1859, 0.3633, 1.1536], abs=5e-5)


def test_gompertz():
    table, agreeing = verdicts("gompertz", 60)
    assert min(agreeing(1, "bias"), agreeing(2, "bias")) > 0.95
    assert set(table.query("table > 2")["verdict"]) == {"not comparable", "unreadable"}


def test_inverted_kumaraswamy():
    _, agreeing = verdicts("inverted-kumaraswamy", 1000)
    assert np.mean([agreeing(number, "MLE mean") for number in range(1, 7)]) > 0.95
    assert agreeing(1, "SE mse|entropy.*mse") == 0


def test_chens_linex_column_is_a_series_cut_short():
    rows = cm.Scheme("0*50").draw(cm.Chen(lam=2, beta=2), 20_000, np.random.default_rng(1))
    rate, g = 1 + np.expm1(rows.times**2).sum(axis=1), np.expm1(0.04)
    terms = np.cumsum([(-0.5) ** j / math.factorial(j) * (1 + j * g / rate) ** -54 for j in range(20)], axis=0)
    cut, whole = (-2 * np.log(terms[[3, -1]])).mean(axis=1)
    figure = printed("chen", 3, "R=0*50 k=1")[1]
    assert figure == approx(cut, abs=1e-3)
    assert figure - whole == approx(0.0055, abs=1e-3)


@pytest.mark.parametrize(("table", "name", "target"), [(4, "R", cm.Reliability(0.6)), (1, "h2", cm.ReversedHazard(2))])
def test_the_inverted_kumaraswamy_means_lack_the_second_derivatives(table, name, target):
    """Without u_ij, Lindley's formula is to first order the quantity at the parameters' own estimates."""
    family, priors = cm.InvertedKumaraswamy, {"alpha": cm.Gamma(0, 0), "beta": cm.Gamma(0, 0)}
    rule, truth = cm.Bayes(priors, "lindley", check_existence=False), family(alpha=0.8, beta=1.5)
    result = cm.study(truth, "1*50", ["mle", rule], 10_000, 1, targets=target, workers=1, progressbar=False).table
    (plug_in, lindley), error = result["mean"], np.sqrt(2) * result["mean_se"][0]
    figure = printed("inverted-kumaraswamy", table, f"m=50 target={name}")[2]
    assert abs(figure - lindley) > 4 * error
    assert abs(figure - plug_in) < 4 * error
