"""The papers' printed figures, and the verdict on each."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..study import study

#: Among thousands of figures, hardly one that is right should be this many standard errors out.
THRESHOLD = 4.0


class Ours(NamedTuple):
    """Our value for a printed figure. A `verdict` is given where the two cannot be compared."""

    value: float = np.nan
    error: float = 0.0
    note: str = ""
    verdict: str = ""


@dataclass(frozen=True)
class Row:
    """One printed row. In `figures`, "?" stands where the scan could not be read."""

    table: int
    design: str
    figures: list[str]

    def __getitem__(self, key: str) -> str:
        return dict(pair.split("=") for pair in self.design.split())[key]


def printed_rows(paper: str) -> list[Row]:
    """Return a paper's rows, in order."""
    with (files(__package__) / "printed" / f"{paper}.csv").open() as file:
        return [Row(int(row["table"]), row["design"], row["figures"].split()) for row in csv.DictReader(file)]


@dataclass(frozen=True)
class Runner:
    """Runs a paper's studies, at its own number of replicates unless `replicates` is set."""

    seed: int
    replicates: int | None
    options: dict[str, Any]

    def __call__(
        self, part: int, printed_replicates: int, truth: Any, schemes: Any, estimators: Any, **choices: Any
    ) -> "Outcome":
        """Run one study, on a random stream of its own for each `part`."""
        count = self.replicates or printed_replicates
        seed = np.random.default_rng([self.seed, part])
        table = study(truth, schemes, estimators, count, seed, **{"intervals": [], **choices}, **self.options).table
        # The printed figure has Monte Carlo error too.
        return Outcome(table, np.sqrt(1 + count / printed_replicates))


class Outcome:
    """A study's table, to look figures up in."""

    def __init__(self, table: pd.DataFrame, inflation: float) -> None:
        self._records, self._inflation = table.to_dict("records"), inflation

    def __call__(self, statistic: str, factor: float = 1, /, **labels: Any) -> Ours:
        """Return a statistic, times `factor`, from the first row with these labels."""
        wanted = {name: str(value) for name, value in labels.items()}.items()
        row = next(record for record in self._records if all(record[name] == value for name, value in wanted))
        failed = row["intervals_failed" if statistic in ("length", "coverage") else "failed"]
        # A mean over the replicates that are left is not the figure that the paper claims to give.
        verdict = "undefined" if failed > 0.01 * row["replicates"] else ""
        note = f"of {row['replicates']}: {row['note']}" if failed else ""
        return Ours(factor * row[statistic], factor * self._inflation * row[f"{statistic}_se"], note, verdict)


def judge(row: Row, columns: Sequence[str], values: Sequence[Ours]) -> Iterator[dict[str, Any]]:
    """Set a printed row beside ours, allowing for Monte Carlo error and for the rounding of the print."""
    for column, text, ours in zip(columns, row.figures, values, strict=True):
        printed = rounding = np.nan
        if text != "?":
            printed, rounding = float(text), 10.0 ** int(Decimal(text).as_tuple().exponent)
        # One unit in the last place is allowed, since some tables are cut off and not rounded.
        agrees = abs(printed - ours.value) <= THRESHOLD * ours.error + rounding
        verdict = "unreadable" if text == "?" else ours.verdict or ("agrees" if agrees else "differs")
        record = {"table": row.table, "row": row.design, "column": column, "printed": printed, "ours": ours.value}
        yield record | {"se": ours.error, "verdict": verdict, "note": ours.note}
