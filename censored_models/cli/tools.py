"""The commands other than ``fit``."""

import argparse
import sys
from typing import Any

import pandas as pd

from .._display import as_text
from .._files import atomic_write
from ..analysis.comparison import compare
from ..data import datasets
from ..data.schemes import Scheme
from ..families import FAMILIES
from ..planning.moments import order_moments
from ..studies.calibration import calibrate
from ..studies.papers import PAPERS, reproduce
from . import parsing
from .output import print_json, sample_record


def add_commands(commands: Any) -> None:
    """Add the commands and their options."""

    def command(run: Any, simulates: bool = False) -> Any:
        summary = run.__doc__.rstrip(".")
        parser = commands.add_parser(
            run.__name__.strip("_"), help=summary[0].lower() + summary[1:], description=run.__doc__
        )
        parser.set_defaults(run=run)
        parser.add_argument("--json", action="store_true", help="print JSON")
        if simulates:
            parser.add_argument("--replicates", type=int, metavar="N", help="in place of the usual number")
            parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
            parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
        return parser

    parser = command(_compare)
    parser.add_argument("--family", action="append", help="may be repeated (default: all)")
    parsing.add_data_options(parser)

    parser = command(_moments)
    parser.add_argument("--family", required=True)
    parser.add_argument("--known", action="append", metavar="NAME=VALUE", help="one for each parameter")
    parser.add_argument("--scheme", required=True, help='the removals, as in "0*4, 15"')
    parser.add_argument("--unobserved", type=int, default=0, metavar="R")
    parser.add_argument("--group-size", type=int, default=1, metavar="K")
    parser.add_argument("--covariance", action="store_true", help="add the covariance matrix")

    parser = command(_reproduce, simulates=True)
    parser.add_argument("paper", choices=(*PAPERS, "all"))
    parser.add_argument("--brief", action="store_true", help="print only the verdict on each table")
    parser.add_argument("--csv", metavar="FILE", help="also write every figure to this file")

    command(_calibrate, simulates=True).add_argument("--family", action="append", help="may be repeated (default: all)")
    command(_datasets)


def _families(options: argparse.Namespace) -> list[Any]:
    return [parsing.family(name) for name in options.family or FAMILIES]


def _running(options: argparse.Namespace) -> dict[str, Any]:
    count = {} if options.replicates is None else {"replicates": options.replicates}
    return count | {"random_seed": options.seed, "workers": options.workers, "progressbar": sys.stderr.isatty()}


def _compare(options: argparse.Namespace) -> int:
    """Rank families by AIC."""
    sample = parsing.sample(options)
    table = compare(_families(options), sample, bounds=options.bounds)
    if options.json:
        print_json({"sample": sample_record(sample), "families": table})
    else:
        print(as_text("Families by AIC, best first", sample._facts(), table))
    return 0


def _moments(options: argparse.Namespace) -> int:
    """Give the means and variances of a scheme's failure times."""
    distribution = parsing.family(options.family)(**parsing.values(options.known))
    moments = order_moments(distribution, Scheme(options.scheme, options.unobserved, options.group_size))
    extra = {"covariance": moments.covariance} if options.covariance else {}
    if options.json:
        print_json({"mean": moments.mean, "variance": moments.variance} | extra)
    else:
        print(moments, *(f"\n{name}\n{matrix}" for name, matrix in extra.items()), sep="\n")
    return 0


def _reproduce(options: argparse.Namespace) -> int:
    """Rerun a paper's tables beside its printed figures."""
    tables = {}
    for paper in PAPERS if options.paper == "all" else [options.paper]:
        result = reproduce(paper, **_running(options))
        tables[paper] = result.table
        if not (options.json or options.brief):
            print(result.table.drop(columns="note").to_string(index=False), end="\n\n")
        if not options.json:
            print(result, end="\n\n", flush=True)
    table = pd.concat(tables, names=["paper"]).droplevel(1)
    if options.csv:
        with atomic_write(options.csv) as draft:
            table.to_csv(draft)
    if options.json:
        print_json(table)
    return 0


def _calibrate(options: argparse.Namespace) -> int:
    """Run simulation-based calibration of NUTS."""
    result = calibrate(_families(options), **_running(options))
    if options.json:
        print_json({"passed": result.passed, "table": result.table})
    else:
        with pd.option_context("display.max_rows", None):
            print(result)
    return int(not result.passed)


def _datasets(options: argparse.Namespace) -> int:
    """List the bundled data sets."""
    described = {name: datasets.describe(name) for name in datasets.names()}
    if options.json:
        print_json(described)
    else:
        print("\n".join(f"{name}\n    {text}" for name, text in described.items()))
    return 0
