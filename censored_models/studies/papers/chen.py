"""Javadkhani, Azhdari and Azimi (2014), doi 10.14419/ijsw.v2i1.2513."""

from collections.abc import Iterator
from typing import Any

from ...data.schemes import Scheme
from ...decisions.losses import Linex, MinimumExpected
from ...decisions.quantities import Reliability
from ...families import Chen
from ...models.priors import Gamma
from ..estimators.built_in import Bayes, EBayes, EmpiricalBayes
from .verdicts import Runner, judge, printed_rows

NOTES = {
    2: ("Reproduces with lam = beta = 2, which the text omits."),
    3: (
        "The minimum-expected-loss columns reproduce. The LINEX columns are 0.005 too high, as they are "
        "when series (13) is cut after j = 3."
    ),
}


def rerun(run: Runner) -> Iterator[dict[str, Any]]:
    """Yield a record for each printed figure."""
    designs = {
        2: ("lam", Linex(1.5), [Bayes({"lam": Gamma(4, 1.5)}), EmpiricalBayes(4), EBayes(0.4, 0.9, 0.1)]),
        3: (Reliability(0.2), Linex(0.5), [Bayes({"lam": Gamma(4, 1)}), EmpiricalBayes(4)]),
    }
    for table, (target, linex, estimators) in designs.items():
        rows = [row for row in printed_rows("chen") if row.table == table]
        schemes = {row.design: Scheme(row["R"], group_size=int(row["k"])) for row in rows}
        losses = {"ME": MinimumExpected(), "LINEX": linex}
        ours = run(table, 2000, Chen(lam=2, beta=2), schemes, estimators, targets=target, losses=losses, known="beta")
        columns = [(estimator.label, loss) for estimator in estimators for loss in losses]
        for row in rows:
            values = [ours("mean", scheme=row.design, estimator=name, loss=loss) for name, loss in columns]
            yield from judge(row, [f"{name.replace('exact', 'bayes')} {loss}" for name, loss in columns], values)
