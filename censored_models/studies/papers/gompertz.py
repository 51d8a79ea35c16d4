"""Mohie El-Din and Sharawy (2017), European Journal of Statistics and Probability 5(3).

Three of its five schemes are printed with the wrong number of entries, so each is run with the printed
n, m and r and its removals spread evenly. With beta known that makes no difference.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ...data.schemes import Scheme
from ...decisions.losses import AlBayyati, GeneralEntropy, Linex, SquaredError
from ...decisions.quantities import Hazard
from ...families import Gompertz
from ...models.priors import Gamma
from ..estimators.built_in import Bayes
from .verdicts import Row, Runner, judge, printed_rows

NOTES = {
    **dict.fromkeys((1, 2), "The paper gives no prior. Under 1 / alpha every readable figure reproduces."),
    **dict.fromkeys(
        (3, 4, 5),
        "The paper gives no priors, so ours are beta ~ Gamma(1, 10) and alpha ~ Gamma(1, 1 / beta). Its "
        "biases are absolute values, and put beta near 0.11 whether it is 0.3 or 0.5, so its prior "
        "outweighed the data.",
    ),
}
_TARGETS = {1: "alpha", 2: "hazard", 3: "alpha", 4: "beta", 5: "hazard"}


def rerun(run: Runner) -> Iterator[dict[str, Any]]:
    """Yield a record for each printed figure."""
    rows = printed_rows("gompertz")
    truths = {_truth(row): Gompertz(alpha=float(row["alpha"]), beta=float(row["beta"])) for row in rows}
    schemes = {_scheme(row): Scheme.even(int(row["n"]), int(row["m"]), unobserved=int(row["r"])) for row in rows}
    losses = {"SE": SquaredError(), "Al-Bayyati -0.5": AlBayyati(-0.5), "Al-Bayyati 0.5": AlBayyati(0.5)}
    losses |= {"LINEX": Linex(0.5), "entropy": GeneralEntropy(-0.5)}
    targets = {"alpha": "alpha", "beta": "beta", "hazard": Hazard(3)}
    one, both = Bayes({"alpha": Gamma(0, 0)}), Bayes({"alpha": Gamma(1, 1, per="beta"), "beta": Gamma(1, 10)})
    known = run(1, 1000, truths, schemes, [one], targets=targets, losses=losses, known="beta")
    unknown = run(3, 1000, truths, schemes, [both], targets=targets, losses=losses)
    columns = list(product(losses, ["bias", "mse"]))
    for row in rows:
        ours, labels = known if row.table < 3 else unknown, {"truth": _truth(row), "scheme": _scheme(row)}
        values = [ours(statistic, target=_TARGETS[row.table], loss=loss, **labels) for loss, statistic in columns]
        if row.table >= 3:
            values = [value._replace(verdict="not comparable") for value in values]
        yield from judge(row, [" ".join(column) for column in columns], values)


def _truth(row: Row) -> str:
    return f"{row['alpha']}, {row['beta']}"


def _scheme(row: Row) -> str:
    return f"{row['n']}, {row['m']}, {row['r']}"
