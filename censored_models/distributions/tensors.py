"""Translate recorded expressions into PyTensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ..numerics.expressions import Expr, walk

_RENAMED = {
    "subtract": pt.sub,
    "multiply": pt.mul,
    "divide": pt.true_div,
    "negative": pt.neg,
    "less": pt.lt,
    "less_equal": pt.le,
    "equal": pt.eq,
    "logical_and": pt.and_,
    "logical_or": pt.or_,
    "where": pt.switch,
    "ndtri_exp": lambda log_p: -np.sqrt(2) * pt.erfcinv(2 * pt.exp(log_p)),
}


def to_tensor(output: Expr, inputs: Sequence[Expr], values: Sequence[Any]) -> Any:
    """Return `output` with `values` in place of its `inputs`."""
    tensors = {node: pt.as_tensor_variable(value).astype("float64") for node, value in zip(inputs, values, strict=True)}
    for node in walk([output]):
        if node.op == "constant":
            tensors[node] = pt.constant(node.value, dtype="float64")
        elif node.args:
            tensors[node] = (_RENAMED.get(node.op) or getattr(pt, node.op))(*(tensors[arg] for arg in node.args))
    return tensors[output]
