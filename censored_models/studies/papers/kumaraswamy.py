"""Gholizadeh, Khalilpor and Hadian (2011), doi 10.4314/ijest.v3i9.4.

The paper's schemes do not all add up to n. With lam known, the law of every estimator depends on the
scheme only through n, m and r, so each row is run with its removals at the last failure.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ...data.schemes import Scheme
from ...decisions.losses import Linex, Precautionary, SquaredError
from ...decisions.quantities import CumulativeHazard, Reliability
from ...families import Kumaraswamy
from ...models.priors import Gamma
from ..estimators.built_in import MLE, Bayes
from .verdicts import Runner, judge, printed_rows

NOTES = {
    1: (
        "The MLE and squared-error columns reproduce, but for a few slips of the digits. The "
        "precautionary column is too high, and from m = 10 to 30 by just the misprinted factor in (16). "
        "The LINEX columns cannot be right: at c = -5 they lie below the posterior mean, and at c = 5 "
        "their bias does not shrink with m."
    ),
    2: (
        "The MLE column reproduces, but for one row. The Bayes columns give errors that no estimate of a "
        "probability could have on average."
    ),
    **dict.fromkeys(
        (3, 6),
        "Does not reproduce. The paper takes H(0.5) as 0.2499, by a base-10 logarithm, where it is "
        "0.5754, and its formulas (31) to (38) have the wrong sign.",
    ),
    4: (
        "Reproduces, but for LINEX at c = -5. That estimate does not exist for 90% of the samples at m = "
        "5 and 25% at m = 10, and several printed MSEs are below the squared bias."
    ),
    5: (
        "The MLE, squared-error and precautionary columns reproduce. The LINEX columns have a bias of "
        "-R(0.5), so their estimates were 0."
    ),
}


def rerun(run: Runner) -> Iterator[dict[str, Any]]:
    """Yield a record for each printed figure."""
    targets = {"theta": "theta", "R": Reliability(0.5), "H": CumulativeHazard(0.5)}
    losses = {"SE": SquaredError(), "precautionary": Precautionary(), "LINEX -5": Linex(-5), "LINEX 5": Linex(5)}
    estimators = [MLE(losses={"MLE": SquaredError()}), Bayes({"theta": Gamma(2, 1)}, losses=losses)]
    columns = list(product(["MLE", *losses], ["bias", "mse"]))
    for first, unobserved in ((1, 3), (4, 0)):
        rows = [row for row in printed_rows("kumaraswamy") if first <= row.table < first + 3]
        schemes = {row.design: Scheme.last(int(row["n"]), int(row["m"]), unobserved=unobserved) for row in rows}
        ours = run(first, 1000, Kumaraswamy(lam=2, theta=2), schemes, estimators, targets=targets, known="lam")
        for row in rows:
            target = list(targets)[row.table - first]
            values = [ours(statistic, scheme=row.design, target=target, loss=loss) for loss, statistic in columns]
            yield from judge(row, [" ".join(column) for column in columns], values)
