"""Dey, Nassar and Kumar, doi 10.15672/HJMS.2018.611."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ...data import datasets
from ...data.schemes import Scheme
from ...decisions.losses import GeneralEntropy, Linex, SquaredError
from ...families import ReducedKies
from ...fits.fit import fit, mle
from ...models.priors import Gamma
from ...planning.moments import order_moments
from ..estimators.built_in import MLE, Bayes
from .verdicts import Ours, Row, Runner, judge, printed_rows

NOTES = {
    **dict.fromkeys((1, 2, 3, 4), "No figure reproduces, and the headings n and m are swapped."),
    5: "Reproduces within Monte Carlo error.",
    7: "Reproduces, but for two slips of the digits and MSEs at (60, 10), where schemes 1 and 3 seem swapped.",
    **dict.fromkeys(
        (6, 8),
        "The coverages reproduce. The Wald lengths mostly do once schemes 1 and 3 are swapped. The credible lengths "
        "cannot be right: most HPD intervals are printed as longer than the equal-tailed ones.",
    ),
    9: "The MLEs reproduce. The Bayes estimates are off by up to 2.2%. The complete sample could not be found.",
    10: "The equal-tailed ends are right to 0.0006. The Wald and HPD ends are not. The complete sample is missing.",
}
_LOSSES = {"SE": SquaredError(), "LINEX": Linex(0.5), "entropy": GeneralEntropy(0.5)}
_KINDS = ("equal-tailed", "hpd")


def rerun(run: Runner) -> Iterator[dict[str, Any]]:
    """Yield a record for each printed figure."""
    rows = printed_rows("reduced-kies")
    for row in (row for row in rows if row.table <= 4):
        moments = order_moments(ReducedKies(beta=2 if row.table % 2 else 4), row["R"])
        values = moments.mean if row.table <= 2 else moments.variance
        yield from judge(row, [f"X{index + 1}" for index in range(len(values))], [Ours(value) for value in values])
    for table, beta, prior in ((5, 1.5, Gamma(3, 2)), (7, 3, Gamma(1.5, 0.5))):
        yield from _simulation(run, [row for row in rows if row.table in (table, table + 1)], beta, prior)
    for row in (row for row in rows if row.table >= 9):
        yield from _glass(row)


def _scheme(row: Row) -> Scheme:
    n, m = int(row["n"]), int(row["m"])
    return {"1": Scheme.even(n, m), "2": Scheme([1] * (m - 1) + [n - 2 * m + 1]), "3": Scheme.last(n, m)}[row["scheme"]]


def _simulation(run: Runner, rows: list[Row], beta: float, prior: Gamma) -> Iterator[dict[str, Any]]:
    priors = {"vague": Gamma(0, 0), "informative": prior}
    estimators = [MLE(name="MLE"), *(Bayes({"beta": each}, name=name) for name, each in priors.items())]
    schemes = {row.design: _scheme(row) for row in rows}
    ours = run(
        rows[0].table, 1000, ReducedKies(beta=beta), schemes, estimators, losses=_LOSSES, intervals=["wald", *_KINDS]
    )
    for row in rows:
        if row.table % 2:
            columns = list(product([("MLE", "SE"), *product(priors, _LOSSES)], ["mean", "mse"]))
            values = [ours(x, scheme=row.design, estimator=name, loss=loss) for (name, loss), x in columns]
        else:
            pairs = [("MLE", "wald"), *((name, kind) for kind in _KINDS for name in priors)]
            columns = list(product(pairs, ["length", "coverage"]))
            values = [
                ours(x, 1 if x == "length" else 100, scheme=row.design, estimator=name, interval=kind)
                for (name, kind), x in columns
            ]
        yield from judge(row, [" ".join((*pair, x)).replace("MLE SE", "MLE") for pair, x in columns], values)


def _glass(row: Row) -> Iterator[dict[str, Any]]:
    columns = (
        ["MLE", *_LOSSES]
        if row.table == 9
        else [" ".join(pair) for pair in product(("wald", *_KINDS), ("low", "high"))]
    )
    if row["sample"] == "complete":
        return judge(row, columns, [Ours(verdict="no data")] * len(columns))
    sample = datasets.load(f"glass_scheme{row['sample']}")
    best, bayes = mle(ReducedKies, sample), fit(ReducedKies, sample, {"beta": Gamma(0, 0)}, method="exact")
    if row.table == 9:
        values = [best.params["beta"], *(bayes.estimate("beta", loss) for loss in _LOSSES.values())]
    else:
        values = [
            *best.interval("beta", kind="wald"),
            *(end for kind in _KINDS for end in bayes.interval("beta", kind=kind)),
        ]
    return judge(row, columns, [Ours(value) for value in values])
