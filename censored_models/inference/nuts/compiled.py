"""Compile the log posterior and its gradient to machine code, once for each model structure.

PyTensor takes ten seconds or more to do this even with a warm cache, and a callback into Python makes
sampling ten times slower. So the terms that build the PyMC model are written out here as one plain loop.
"""

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import count
from typing import Any

import numba
import numpy as np
from numba import types

from ..._checks import Array
from ...errors import CensoredModelsError
from ...numerics.derivatives import partials
from ...numerics.expressions import Expr, symbol, walk, wrap
from ...numerics.kernels import define
from ..model import Structure
from ..surface import Surface
from ..terms import fixed_symbols, free_symbols, term
from .transport import transport

_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**", "less": "<"}
_INFIX |= {"less_equal": "<=", "equal": "==", "logical_and": "&", "logical_or": "|"}
_MATH = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "erf", "erfc")
_SOURCE = {
    **{op: f"{{0}} {sign} {{1}}" for op, sign in _INFIX.items()},
    **{op: f"math.{op}({{0}})" for op in _MATH},
    "negative": "-{0}",
    "arctan": "math.atan({0})",
    "gammaln": "math.lgamma({0})",
    "where": "{1} if {0} else {2}",
    "log1mexp": "math.log(-math.expm1({0})) if {0} > -0.693 else math.log1p(-math.exp({0}))",
}
_POINTER = types.CPointer(types.double)


class _Writer:
    """Writes expressions as assignments, each node once."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.names: dict[Expr, str] = {}
        self._fresh = (f"v{index}" for index in count())

    def bind(self, node: Expr, source: str, indent: int = 1) -> None:
        self.names[node] = next(self._fresh)
        self.write(f"{self.names[node]} = {source}", indent)

    def write(self, line: str, indent: int = 1) -> None:
        self.lines.append("    " * indent + line)

    def compute(self, outputs: Iterable[Expr], indent: int = 1) -> None:
        """Write every node under `outputs` whose arguments are at hand."""
        for node in walk(outputs):
            if node.op == "constant":
                self.names[node] = f"({node.value!r})"
            elif node.args and node not in self.names and all(arg in self.names for arg in node.args):
                if node.op not in _SOURCE:
                    raise CensoredModelsError(
                        f"NUTS cannot compile {node.op} in a hazard. Use method='exact'."
                    )
                self.bind(node, _SOURCE[node.op].format(*(self.names[arg] for arg in node.args)), indent)


@lru_cache(maxsize=128)
def log_density(structure: Structure, kinds: tuple[str, ...]) -> Any:
    """Return a C function that gives the log density and gradient at z, from data laid out by `pack`."""
    free, code, slots = free_symbols(structure), _Writer(), count()
    z = [symbol(f"z {axis}") for axis in range(len(free))]
    code.write("def kernel(size, z, gradient, density, data):", 0)

    def next_number() -> Expr:
        slot = next(slots)
        code.bind(node := symbol(f"number {slot}"), f"data[{slot}]")
        return node

    for axis, node in enumerate(z):
        code.bind(node, f"z[{axis}]")
    point, log_jacobian = transport(z, (next_number() for _ in count()))
    *jacobian, sums = (list(partials(wrap(output), z, 1).values()) for output in (*point, log_jacobian))
    code.compute(node for row in (*jacobian, sums) for node in row)
    code.names |= {node: code.names[row[0]] for node, row in zip(free, jacobian, strict=True)}
    for node in fixed_symbols(structure):
        code.bind(node, f"data[{next(slots)}]")
    totals = [f"total{index}" for index in range(len(free) + 1)]
    code.write(f"{' = '.join(totals)} = 0.0")
    code.write(f"at = {next(slots)}")
    for kind in kinds:
        value, columns = term(structure, kind)
        outputs = list(partials(value, free, 1).values())
        code.compute(outputs)
        outside_loop = dict(code.names)
        code.write("at += 1")
        code.write("for _ in range(int(data[at - 1])):")
        for offset, column in enumerate(columns):
            code.bind(column, f"data[at + {offset}]", 2)
        code.compute(outputs, 2)
        for total, output in zip(totals, outputs, strict=True):
            code.write(f"{total} += {code.names[output]}", 2)
        code.write(f"at += {len(columns)}", 2)
        code.names = outside_loop
    code.write(f"density[0] = check = total0 + {code.names[sums[0]]}")
    for axis in range(len(z)):
        chain = " + ".join(
            f"{total} * {code.names[row[axis + 1]]}" for total, row in zip(totals[1:], jacobian, strict=True)
        )
        code.write(f"gradient[{axis}] = {chain} + {code.names[sums[axis + 1]]}")
        code.write(f"check += gradient[{axis}]")
    # To nutpie, a positive status is a point with no density.
    code.write("return 0 if math.isfinite(check) else 4")
    signature = types.int64(types.uint64, _POINTER, _POINTER, _POINTER, _POINTER)
    return numba.cfunc(signature, error_model="numpy")(define(code.lines, {"math": math}))


def pack(surface: Surface, transport_numbers: Array) -> Array:
    """Lay out the transport, the fixed values, and for each term its row count and rows."""
    parts: list[Any] = [transport_numbers, surface.fixed]
    for columns in surface.columns.values():
        parts += [[len(columns[0])], np.hstack(columns).ravel()] if columns else [[1]]
    return np.concatenate(parts)


@cache
def copy_draw() -> Any:
    """Return the C function with which nutpie records a draw."""

    def copy(size: int, expanded: int, z: Any, out: Any, data: Any) -> int:
        for axis in range(size):
            out[axis] = z[axis]
        return 0

    return numba.cfunc(types.int64(types.uint64, types.uint64, _POINTER, _POINTER, _POINTER))(copy)
