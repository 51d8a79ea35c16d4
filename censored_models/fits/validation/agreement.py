"""Check NUTS, an expansion and users' formulas against the exact posterior, or against importance sampling."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..._checks import number
from ..._display import Table, Verdict
from ...data.sample import Sample
from ...decisions import losses as standard
from ...decisions.answers import Answer, Reason
from ...decisions.losses import Loss, Losses, LossLike, as_loss, as_losses
from ...decisions.marginals import INTERVALS, Certain, Marginal
from ...decisions.targets import Target, TargetLike, resolve
from ...errors import CensoredModelsError
from ...families import Family
from ...methods.approximate.expansion import Expansion
from ...methods.importance import LEAST_EFFECTIVE, ImportanceSample
from ...methods.monte_carlo import MAX_TAIL_INDEX
from ...methods.nuts.draws import Draws
from ...methods.posterior import Posterior
from .monte_carlo_error import MonteCarloError

#: A user's own results by (target, loss): numbers, or functions of the sample.
Formulas = Mapping[tuple[TargetLike, LossLike], ArrayLike | Callable[[Sample], ArrayLike]] | None

#: The chance that correct draws fail any row, by Bonferroni's bound.
FALSE_ALARM = 2e-4
#: How many posterior standard deviations Lindley's approximation may be off.
LINDLEY_TOLERANCE = 0.1
#: A formula has no Monte Carlo error, so it must also be this close, relatively, to the exact value.
FORMULA_TOLERANCE = 1e-3


class Validation(Verdict):
    """A comparison with a second route to the posterior.

    Attributes
    ----------
    passed : bool
        Whether both routes can be trusted, at least one row could be judged, and every such row agrees.
    route : str
        The second route: "closed form", "quadrature" or "importance sampling".
    table : pandas.DataFrame
        A row for each estimate and interval end. ``z`` is the difference in Monte Carlo standard
        errors or, for an expansion, in posterior standard deviations.
    threshold : float
        The largest ``z`` that passes.
    """

    def __init__(
        self, title: str, table: Table, threshold: float, rule: str, problem: str = "", route: str = "quadrature"
    ) -> None:
        self.threshold, self.route, verdicts = threshold, route, table["verdict"]
        tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.value_counts().items())
        facts = {"Rows": tally.replace("agrees", "agree").replace("DIFFERS", "differ"), "Rule": rule}
        passed = bool(not problem and (verdicts == "agrees").any() and not (verdicts == "DIFFERS").any())
        super().__init__(title, facts | ({"Problem": problem} if problem else {}), table, passed)

    @property
    def judged(self) -> bool:
        """Whether the second route had the accuracy for at least one row."""
        return bool((self.table["verdict"] != Reason.INACCURATE.label).any())

    def __repr__(self) -> str:
        with pd.option_context("display.max_rows", None):
            return super().__repr__()


@np.errstate(all="ignore")
def compare_routes(
    posterior: Posterior,
    exact: Posterior,
    rows: dict[str, Target],
    losses: Losses | None,
    prob: float,
    checks: list[tuple[Target, Loss, float]],
) -> Validation:
    """Judge a posterior's answers for `rows`, and a user's values in `checks`, by those of the better route `exact`."""
    records = []
    for label, target in rows.items():
        pair = _Pair(posterior, exact, target)
        if not isinstance(pair.exact, Certain):
            named = pair.usual_losses() if losses is None else as_losses(losses)
            records += [{"target": label, "estimate": name} | pair.estimate(loss) for name, loss in named.items()]
            records += [{"target": label} | record for record in pair.intervals(prob)]
    for target, loss, value in checks:
        records.append(
            {"target": str(target), "estimate": f"formula: {loss}", "formula": value}
            | _Pair(posterior, exact, target).estimate(loss)
        )
    if not records:
        raise CensoredModelsError("There is nothing uncertain to validate. Choose other targets.")
    return _judge(pd.DataFrame(records).set_index(["target", "estimate"]), posterior, exact)


def formulas_to_check(formulas: Formulas, family: type[Family], sample: Sample) -> list[tuple[Target, Loss, float]]:
    """Return the target, the loss and the value of each of a user's results."""
    if formulas is not None and not (
        isinstance(formulas, Mapping) and all(isinstance(k, tuple) and len(k) == 2 for k in formulas)
    ):
        raise CensoredModelsError('formulas must be a dict such as {("theta", cm.Linex(0.5)): 2.93}.')
    checks = []
    for (target, loss), formula in (formulas or {}).items():
        parts = resolve(target, family)[0]
        values = np.ravel(formula(sample) if callable(formula) else formula)
        if len(values) != len(parts):
            raise CensoredModelsError(
                f"The formula for {target} gives {len(values)} values. It should give {len(parts)}."
            )
        checks += [
            (part, as_loss(loss), number(x, f"The formula for {part}")) for part, x in zip(parts, values, strict=True)
        ]
    return checks


class _Pair:
    """One target under an approximate posterior and the exact one."""

    def __init__(self, posterior: Posterior, exact: Posterior, target: Target) -> None:
        self.rough: Marginal = posterior.marginal(target)
        self.exact = exact.marginal(target)
        # The exact answer is what the approximation is judged by here, so it must not step in.
        vars(self.rough)["exact"] = None
        #: Whether the fit has only its own draws to say which estimates exist.
        self.unchecked = isinstance(posterior, Draws) and posterior.exact is None
        self.errors = MonteCarloError(posterior, exact, target, self.exact) if isinstance(posterior, Draws) else None
        self.sd = float(self.exact.spread().value[0])

    def usual_losses(self) -> dict[str, Loss]:
        c = float(f"{0.2 / self.sd:.1g}") if 1e-300 < self.sd < np.inf else 0.5
        usual = [
            standard.SquaredError(),
            standard.AbsoluteError(),
            standard.Linex(min(c, 0.5) if self.sd > 1e-2 else c),
        ]
        if self.exact.link.lower >= 0:
            usual += [
                standard.GeneralEntropy(0.5),
                standard.Precautionary(),
                standard.AlBayyati(0.5),
                standard.MinimumExpected(),
            ]
        return as_losses(usual)

    def estimate(self, loss: Loss) -> dict[str, Any]:
        exact, rough = loss.estimate(self.exact), loss.solve(self.rough)
        if self.errors is None:
            return _record(self.rough.review(rough, loss.solve), exact, (), self.sd)
        if self.unchecked and (doubt := self.rough.review(rough, loss.solve).reason)[0] == Reason.HEAVY_TAIL:
            return _record(rough, exact, (), np.nan) | {"verdict": Reason(exact.reason[0] or doubt[0]).label}
        return _record(rough, exact, (), np.nan if exact.reason[0] else self.errors.of_estimate(loss, exact.value[0]))

    def intervals(self, prob: float) -> Iterator[dict[str, Any]]:
        for kind in INTERVALS if self.errors else ():
            assert self.errors is not None
            rough, exact = self.rough.interval(prob, kind), self.exact.interval(prob, kind)
            tails = np.array([1 - prob, 1 + prob]) / 2
            errors = self.errors.of_shortest(prob, exact.value[0]) if kind == "hpd" else self.errors.of_quantiles(tails)
            for end, name in enumerate(("low", "high")):
                yield {"estimate": f"{100 * prob:g}% {kind} {name}"} | _record(rough, exact, (end,), errors[end])


def _record(rough: Answer, exact: Answer, index: tuple[int, ...], error: float) -> dict[str, Any]:
    reason = Reason(exact.reason[0] or rough.reason[0])
    return {
        "rough": np.nan if reason else rough.value[0][index],
        "exact": np.nan if exact.reason[0] else exact.value[0][index],
        "error": np.nan if reason else error,
        "verdict": "DIFFERS" if reason and not exact.reason[0] else reason.label if reason else "",
    }


def _judge(table: pd.DataFrame, posterior: Posterior, exact: Posterior) -> Validation:
    sampled, weighted = isinstance(posterior, Draws), isinstance(exact, ImportanceSample)
    formula = table.get("formula", table["exact"] * np.nan)
    z = (table["rough"] - formula.fillna(table["exact"])) / table["error"]
    threshold = float(-ndtri(FALSE_ALARM / 2 / max(z.count(), 1))) if sampled else LINDLEY_TOLERANCE
    # A finite formula for an estimate that does not exist is wrong too.
    wrong = formula.notna() & ~((formula - table["exact"]).abs() <= FORMULA_TOLERANCE * table["exact"].abs())
    judged = z.notna() | formula.notna()
    if weighted:
        # Importance sampling has Monte Carlo error too, so a formula is judged by its z alone.
        wrong, judged = False, z.notna()
    verdict = np.select(
        [(z.abs() > threshold) | wrong, table["verdict"] != "", judged],
        ["DIFFERS", table["verdict"], "agrees"],
        "too skewed to judge",
    )
    names = (
        {"rough": posterior.method, "error": "sd"}
        if isinstance(posterior, Expansion)
        else {"rough": "nuts", "error": "mcse"}
    )
    names |= {"exact": "weighted"} if weighted else {}
    columns = [name for name in ("rough", "exact", "formula", "error") if name in table]
    table = Table(table[columns].rename(columns=names).assign(z=z, verdict=verdict))
    unit = "Monte Carlo standard errors" if sampled else "posterior standard deviations"
    second = f"the exact posterior ({exact.route})"
    if isinstance(exact, ImportanceSample):
        second = f"{exact.route} ({exact.describe()})"
    title, rule = f"{posterior.route} against {second}", f"within {threshold:.2f} {unit}"
    return Validation(title, table, threshold, rule, _distrust(posterior, exact), exact.route)


def _distrust(posterior: Posterior, exact: Posterior) -> str:
    """Say why agreement would mean nothing, if it would."""
    if isinstance(posterior, Draws):
        checks = posterior.diagnostics
        if not (checks["r_hat"].max() < 1.05 and checks["ess_bulk"].min() >= 100):
            return "The chains are too short or too poorly mixed for agreement to mean anything. Raise draws and tune."
        if posterior.missed:
            return "The chains never reached a separate mode or tail of the posterior. Run more chains."
    if exact.status[0]:
        return (
            f"Importance sampling cannot be trusted here: it needs a Pareto k below {MAX_TAIL_INDEX} and points worth "
            f"{LEAST_EFFECTIVE:,}. The draws may have missed part of the posterior. Raise draws, or give firmer priors."
        )
    return ""
