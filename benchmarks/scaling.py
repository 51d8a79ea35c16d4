"""How time and memory grow with replicates and with rows, each size in a process of its own."""

import tempfile
from pathlib import Path

import censored_models as cm

from .measuring import in_new_process, report, seconds


def _peak_megabytes() -> float:
    """Read Linux's high-water mark. The one from getrusage would include the parent process's."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def study_cost(estimator: str, replicates: int) -> tuple[float, float]:
    """Return the least time of three one-core studies, and the peak memory."""
    truth = cm.Weibull(shape=1.5, scale=10) if estimator == "mle" else cm.ReducedKies(beta=1.5)
    runs = (
        seconds(lambda: cm.study(truth, "2*10", [estimator], replicates, 1, workers=1, progressbar=False))
        for _ in range(3)
    )
    return min(runs), _peak_megabytes()


def file_cost(path: str, method: str) -> tuple[float, float]:
    """Return the time to read a file and fit it, and the memory that this adds."""
    fit = cm.mle if method == "mle" else lambda *data: cm.fit(*data, method=method)
    fit(cm.Weibull, cm.read_sample("1, 2, 3, 5, 8"))  # imports are no part of the cost
    before = _peak_megabytes()
    return seconds(lambda: fit(cm.Weibull, cm.read_sample(path)).estimate("shape")), _peak_megabytes() - before


def main() -> None:
    """Print the ratios."""
    for estimator in ("mle", "exact"):
        (small, _), (large, memory) = (in_new_process(study_cost, estimator, count) for count in (10**5, 10**6))
        print(f"  {estimator} study: {small:.1f} s for 100,000 replicates, {large:.1f} s for a million")
        report("time for ten times the replicates", large / small, at_most=11)
        report("peak MB for a million", memory, at_most=1000)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{rows}.csv") for rows in (10**5, 10**6)]
        for path in paths:
            times = cm.Weibull(shape=2, scale=100).rvs(int(path.stem), random_seed=1)
            path.write_text("hours,failed\n" + "\n".join(f"{x:.9g},{int(i % 5 > 0)}" for i, x in enumerate(times)))
        for method in ("mle", "exact"):
            small, large = (in_new_process(file_cost, str(path), method) for path in paths)
            print(f"  read and fit ({method}) a million rows: {large[0]:.1f} s, {large[1]:.0f} MB")
            time, memory = (big / little for big, little in zip(large, small, strict=True))
            print(f"  for ten times the rows: {time:.1f} times the time, {memory:.1f} times the memory")
