"""The inverted Kumaraswamy paper, on Lindley's approximation. The copy used has no title or authors."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ...data.schemes import Scheme
from ...decisions.losses import GeneralEntropy, SquaredError
from ...decisions.quantities import Hazard, Reliability, ReversedHazard
from ...families import InvertedKumaraswamy
from ...models.priors import Gamma
from ..estimators.built_in import MLE, Bayes
from .verdicts import Runner, judge, printed_rows

NOTES = {
    **dict.fromkeys(
        (1, 2, 3, 4, 5, 6),
        "The MLE columns and the Bayes means of alpha and beta reproduce, but for a few slips of the "
        "digits and the MSE of h2, printed as 0.0001 throughout. The Bayes 'MSEs' are about the squared "
        "biases. The Bayes means of R and h2 match Lindley's formula with its second derivatives u_ij "
        "left out.",
    )
}
_QUANTITIES = {"R": Reliability, "h1": Hazard, "h2": ReversedHazard}


def rerun(run: Runner) -> Iterator[dict[str, Any]]:
    """Yield a record for each printed figure. Tables 4 to 6 repeat the designs of 1 to 3, at another time."""
    truths = {str(i): InvertedKumaraswamy(alpha=a, beta=b) for i, (a, b) in enumerate([(0.8, 1.5), (0.8, 1), (1, 1.5)])}
    schemes = {str(m): Scheme.even(2 * m, m) for m in (100, 50)}
    targets: dict[str, Any] = {f"{name} {t}": kind(t) for name, kind in _QUANTITIES.items() for t in (2, 0.6)}
    losses = {"SE": SquaredError()} | {f"entropy {q}": GeneralEntropy(q) for q in (0.3, 0.7, 1, 2, 5)}
    # As in the paper, the approximation is taken at face value.
    lindley = Bayes({"alpha": Gamma(0, 0), "beta": Gamma(0, 0)}, "lindley", check_existence=False, losses=losses)
    estimators = [MLE(losses={"MLE": SquaredError()}), lindley]
    ours = run(1, 10_000, truths, schemes, estimators, targets=targets | {"alpha": "alpha", "beta": "beta"})
    columns = list(product(["MLE", *losses], ["mean", "mse"]))
    for row in printed_rows("inverted-kumaraswamy"):
        target = row["target"] + (f" {2 if row.table < 4 else 0.6}" if row["target"] in _QUANTITIES else "")
        labels = {"truth": (row.table - 1) % 3, "scheme": row["m"], "target": target}
        values = [ours(statistic, 1, loss=loss, **labels) for loss, statistic in columns]
        yield from judge(row, [" ".join(column) for column in columns], values)
