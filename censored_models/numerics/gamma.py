"""A ratio of gamma functions that does not cancel."""

from typing import Any

import numpy as np
from scipy.special import digamma, gammaln, polygamma


@np.errstate(all="ignore")
def log_rising(a: Any, s: Any) -> Any:
    """Return log Gamma(a + s) - log Gamma(a), also where `s` is tiny beside `a`."""
    a, s = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(s, dtype=float))
    result = np.array(gammaln(a + s) - gammaln(a))
    if (near := np.abs(s) < 1e-3 * a).any():
        middle, step = (a + s / 2)[near], s[near]
        result[near] = step * (digamma(middle) + step * (step * polygamma(2, middle)) / 24)
    return result
