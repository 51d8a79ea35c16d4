"""Timing, and fresh processes."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any


def seconds(call: Callable[[], Any]) -> float:
    """Time one call."""
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def race(calls: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Return each call's median time after a warm-up. They take turns, so that drift affects all alike."""
    times = [[seconds(call) for call in calls.values()] for _ in range(rounds + 1)]
    return dict(zip(calls, map(statistics.median, zip(*times[1:], strict=True)), strict=True))


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the result of a benchmark module's function, run in a new interpreter."""
    call = f"m.{function.__name__}(*{arguments!r})"
    code = f"import json, {function.__module__} as m; print(json.dumps({call}))"
    finished = subprocess.run([sys.executable, "-W", "ignore", "-c", code], capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr)
    return json.loads(finished.stdout.splitlines()[-1])


def report(what: str, ratio: float, at_least: float | None = None, at_most: float | None = None) -> None:
    """Print a ratio beside its target."""
    met = (at_least is None or ratio >= at_least) and (at_most is None or ratio <= at_most)
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"  {what}: {ratio:.3g}  (target {target}: {'met' if met else 'MISSED'})", flush=True)
