"""Running means and variances, so that a study's memory does not grow with its replicates."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from .._checks import Array


@dataclass
class Tally:
    """For each named series its count, mean and sum of squared deviations; and counts of named events."""

    series: dict[str, list[float]] = field(default_factory=dict)
    events: Counter[str] = field(default_factory=Counter)

    @np.errstate(all="ignore")
    def add(self, name: str, values: Array) -> None:
        """Start a series with `values`."""
        if len(values):
            mean = values.mean()
            self.series[name] = [len(values), float(mean), float(((values - mean) ** 2).sum())]

    def merge(self, other: "Tally") -> None:
        """Add another tally's values, by the pairwise update of Chan, Golub and LeVeque."""
        self.events.update(other.events)
        for name, (count, mean, squares) in other.series.items():
            if name not in self.series:
                self.series[name] = [count, mean, squares]
                continue
            before, centre, earlier = self.series[name]
            total, gap = before + count, mean - centre
            centre = centre + gap * count / total if np.isfinite(gap) else centre + mean
            self.series[name] = [total, centre, earlier + squares + gap * gap * before * count / total]

    def mean(self, name: str) -> tuple[float, float]:
        """Return a series' mean and its standard error."""
        count, mean, squares = self.series.get(name, [0, np.nan, np.nan])
        if np.isinf(mean):
            return mean, np.inf
        return mean, float(np.sqrt(squares / (count * (count - 1)))) if count > 1 else np.nan
