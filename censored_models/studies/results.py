"""The result of a study: its table, plot and exports."""

import os
from typing import Any

import numpy as np
import pandas as pd

from .._checks import choose
from .._display import Report, Table
from .._files import atomic_write
from ..errors import CensoredModelsError

_LABELS = ["truth", "scheme", "estimator", "prior", "target", "loss", "interval"]
_STATISTICS = ["mean", "bias", "mse", "risk", "length", "coverage"]
_LATEX = str.maketrans(
    {**{sign: f"\\{sign}" for sign in "&%$#_{}"}, "~": r"$\sim$", "^": r"\^{}", "\\": r"\textbackslash{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
)


class Study(Report):
    """The outcome of `study`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each truth, scheme, estimator, prior, target, loss and kind of interval. Each statistic
        has its Monte Carlo standard error in a ``_se`` column. It is taken over the replicates that gave
        a number; ``failed`` and ``intervals_failed`` count the others, and ``note`` says why.
    random_seed : int
        The seed, which repeats the study.
    """

    def __init__(self, table: Table, random_seed: int) -> None:
        self.table, self.random_seed = table, random_seed

    def _varying(self, table: pd.DataFrame) -> list[str]:
        return [label for label in _LABELS if table[label].nunique() > 1]

    def _failures(self) -> list[str]:
        return [name for name in ("failed", "intervals_failed") if self.table[name].any()]

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the whole table as CSV, and write it to `path` if one is given."""
        return _export(self.table.to_csv(index=False, lineterminator="\n"), path)

    def to_latex(
        self, path: str | os.PathLike[str] | None = None, statistics: Any = ("bias", "mse", "length", "coverage")
    ) -> str:
        """Return a ``booktabs`` table with standard errors in brackets, and write it to `path` if one is given.

        Parameters
        ----------
        path : path, optional
            Where to write it.
        statistics : list of str
            The columns, from "mean", "bias", "mse", "risk", "length" and "coverage".
        """
        table = self.table
        names = [
            choose(name, _STATISTICS, "statistic")
            for name in ([statistics] if isinstance(statistics, str) else statistics)
        ]
        names, labels, failures = (
            [name for name in names if table[name].notna().any()],
            self._varying(table) or ["target"],
            self._failures(),
        )
        rows = [[name.replace("mse", "MSE").replace("_", " ") for name in labels + names + failures]]
        for row in table.to_dict("records"):
            figures = [
                "--" if np.isnan(row[name]) else f"${_math(row[name], 4)}$ (${_math(row[f'{name}_se'], 2)}$)"
                for name in names
            ]
            rows.append(
                [
                    *(str(row[label]).translate(_LATEX) for label in labels),
                    *figures,
                    *(str(row[name]) for name in failures),
                ]
            )
        head, *body = (" & ".join(row) + r" \\" for row in rows)
        columns = "l" * len(labels) + "r" * (len(names) + len(failures))
        lines = [
            f"\\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body,
            r"\bottomrule",
            "\\end{tabular}\n",
        ]
        return _export("\n".join(lines), path)

    def plot(self, statistic: str = "mse") -> Any:
        """Plot one statistic for each estimator and design, with bars of two standard errors.

        Parameters
        ----------
        statistic : {"mean", "bias", "mse", "risk", "length", "coverage"}
            What to compare.

        Returns
        -------
        matplotlib.figure.Figure
            With a panel for each target.
        """
        import matplotlib.pyplot as plt

        rule = "interval" if choose(statistic, _STATISTICS, "statistic") in ("length", "coverage") else "loss"
        lost = "failed" if rule == "loss" else "intervals_failed"
        table = self.table[self.table[statistic].notna()]
        table = table.drop_duplicates(["truth", "scheme", "estimator", "prior", "target", rule, statistic])
        if table.empty:
            raise CensoredModelsError(f"No estimator in this study has a {statistic}. Plot another statistic.")
        varying = self._varying(table)
        designs = _joined(table, [name for name in ("truth", "scheme") if name in varying] or ["scheme"], "\n")
        series = _joined(table, ["estimator", *(name for name in ("prior", rule) if name in varying)], ", ")
        (rows, design_names), (colours, names) = pd.factorize(designs), pd.factorize(series)
        heights = rows + 0.7 * ((colours + 0.5) / len(names) - 0.5)
        targets = table["target"].unique()
        size = (3.5 + 3 * len(targets), 1.6 + len(design_names) * max(0.5, 0.14 * len(names)) + 0.12 * len(names))
        figure, panels = plt.subplots(1, len(targets), figsize=size, sharey=True, squeeze=False, layout="constrained")
        for panel, target in zip(panels[0], targets, strict=True):
            for index, name in enumerate(names):
                chosen = (table["target"] == target).to_numpy() & (colours == index)
                part, marker = table[chosen], "osD^v"[index % 5]
                panel.errorbar(
                    part[statistic], heights[chosen], xerr=2 * part[f"{statistic}_se"], fmt=marker, ms=4, label=name
                )
                for x, y, count in zip(part[statistic], heights[chosen], part[lost], strict=True):
                    if count:
                        panel.annotate(
                            f"{count} failed", (x, y), (4, 3), textcoords="offset points", fontsize="x-small"
                        )
            panel.set(title=target, xlabel=statistic.replace("mse", "MSE"), ylim=(len(design_names) - 0.5, -0.5))
            panel.set_yticks(range(len(design_names)), design_names)
            panel.locator_params(axis="x", nbins=5)
            panel.grid(axis="x", alpha=0.3)
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
        return figure

    def _parts(self) -> tuple[str, dict[str, str], Table | None]:
        table, labels = self.table, self._varying(self.table) or ["target"]
        facts = {
            name.capitalize(): table[name].iloc[0] for name in _LABELS if name not in labels and table[name].iloc[0]
        }
        facts["Replicates"] = f"{table['replicates'].iloc[0]:,}, seed {self.random_seed}; standard errors are in .table"
        shown = [name for name in ("true", *_STATISTICS) if table[name].notna().any()]
        return (
            "Monte Carlo study",
            facts,
            table.set_index(labels)[[*shown, *self._failures(), *["note"] * bool(table["note"].any())]],
        )


def _joined(table: pd.DataFrame, columns: list[str], separator: str) -> pd.Series:
    return table[columns].apply(lambda row: separator.join(filter(None, row)), axis=1)


def _math(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".replace("inf", r"\infty").partition("e")
    return f"{mantissa} \\times 10^{{{int(exponent)}}}" if exponent else mantissa


def _export(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        with atomic_write(path) as draft:
            draft.write_text(text, encoding="utf-8")
    return text
