"""Coverage of 95% lower bounds on the 1% quantile: pivotal, bootstrap-t, and averaged over families."""

import warnings

import numpy as np

import censored_models as cm

TARGET = cm.Quantile(0.01)
OPTIONS = {"targets": TARGET, "bound": "lower", "random_seed": 1, "progressbar": False}
CANDIDATES = ("weibull", "lognormal", "log-logistic")


def pivotal(truth: cm.Family, tests: int = 10_000, workers: int | None = None) -> None:
    """Print the coverage under a complete, a type-II and a progressive scheme."""
    for m in (5, 10):
        schemes = {"complete": cm.Scheme.complete(m), "type-II": cm.Scheme.last(3 * m, m)}
        schemes["progressive"] = cm.Scheme.even(3 * m, m)
        rules = [cm.MLE(intervals=["pivotal", "transformed"])]
        table = cm.study(truth, schemes, rules, tests, workers=workers, **OPTIONS).table
        for kind, rows in table.groupby("interval", sort=False):
            cells = ", ".join(f"{row.scheme} {row.coverage:.2%}" for row in rows.itertuples())
            print(f"  {truth}, {m} failures, {kind}: {cells}; {rows['intervals_failed'].sum()} refused", flush=True)


def bootstrap_t(tests: int = 400, workers: int | None = None) -> None:
    """Print the coverage for families that have no pivot."""
    for truth in (cm.Kumaraswamy(lam=2, theta=2), cm.Chen(lam=2, beta=2)):
        rules = [cm.MLE(intervals=["bootstrap-t", "transformed"])]
        table = cm.study(truth, cm.Scheme.even(30, 10), rules, tests, workers=workers, **OPTIONS).table
        print(f"  {truth}: {', '.join(f'{row.interval} {row.coverage:.1%}' for row in table.itertuples())}", flush=True)


def _bounds(sample: cm.Sample) -> list[float]:
    fits = [cm.fit(family, sample, method="exact") for family in CANDIDATES]
    winner = fits[np.argmin([cm.mle(family, sample).aic for family in CANDIDATES])]
    return [each.lower_bound(TARGET) for each in (winner, cm.average(fits), cm.average(fits, np.ones(len(fits))))]


def averaged(tests: int = 200) -> None:
    """Print the coverage of the AIC winner's bound beside the averages', and each bound's median over the truth."""
    truths = [cm.Weibull(2, 1), cm.LogNormal(0, 0.5), cm.families.LogLogistic(3, 1), cm.families.Gamma(3, 1)]
    for seed, truth in enumerate([*truths, cm.Gompertz(0.1, 1)]):
        ratios = np.array([_bounds(sample) for sample in cm.simulate(truth, "1*15", seed, size=tests)]) / TARGET(truth)
        columns = zip(("AIC winner", "stacking", "equal weights"), ratios.T, strict=True)
        cells = ", ".join(f"{name} {np.mean(each <= 1):.1%} ({np.median(each):.2f})" for name, each in columns)
        print(f"  {truth}: {cells}", flush=True)


def main() -> None:
    """Print the coverages."""
    warnings.simplefilter("ignore", cm.CensoredModelsWarning)
    pivotal(cm.Weibull(shape=2, scale=1))
    pivotal(cm.LogNormal(mu=0, sigma=1))
    bootstrap_t()
    averaged()
