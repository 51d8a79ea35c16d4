"""How long a user waits for the help, a test of fit on 10,000 rows, and the papers' tables.

To compare with another version, set BASELINE to a folder that holds its checkout.
"""

import os
import subprocess
import sys
from functools import partial
from itertools import product
from pathlib import Path

from .measuring import race, report, seconds

HERE = Path(__file__).parents[1]
TEST_OF_FIT = """
import time, censored_models as cm
sample = cm.simulate(cm.{family}(1.5, 2), {scheme!r}, 1)
cm.mle(cm.{family}, sample)
start = time.process_time()
cm.goodness_of_fit(cm.{family}, sample, random_seed=1)
print(time.process_time() - start)
"""


def _run(folder: Path | str, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True).stdout


def help_text() -> None:
    """Print the time of the help over that of importing pandas."""
    calls = {"help": lambda: _run(HERE, "-m", "censored_models", "--help")}
    times = race(calls | {"pandas": lambda: _run(HERE, "-c", "import pandas")}, 5)
    report("--help over import pandas", times["help"] / times["pandas"], at_most=1)


def _compare(what: str, times: list[float], target: float) -> None:
    print(f"  {what}: {' against '.join(f'{time:.1f} s' for time in times)}", flush=True)
    if len(times) > 1:
        report("speed-up", times[1] / times[0], at_least=target)


def goodness_of_fit(folders: list[Path | str]) -> None:
    """Print the time of a test of fit in each checkout."""
    for family, scheme in product(("Weibull", "LogNormal"), ("0*10000", "1*10000")):
        times = [float(_run(folder, "-c", TEST_OF_FIT.format(family=family, scheme=scheme))) for folder in folders]
        _compare(f"{family} test of fit, {scheme}", times, 4)


def papers(folders: list[Path | str]) -> None:
    """Print the time of rerunning every paper in each checkout."""
    words = ("-m", "censored_models", "reproduce", "all", "--brief")
    waits, work = [], []
    for folder in folders:
        before = os.times().children_user
        waits.append(seconds(partial(_run, folder, *words)))
        work.append(os.times().children_user - before)
    _compare("reproduce all", waits, 2)
    _compare("its processor time", work, 2)


def main() -> None:
    """Print the times and ratios."""
    folders = [HERE, *filter(None, [os.environ.get("BASELINE")])]
    help_text()
    goodness_of_fit(folders)
    papers(folders)
