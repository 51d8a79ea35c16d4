"""The log-likelihood of each kind of row, given the hazard and the log cumulative hazard at its times."""

from typing import Any

import numpy as np

from ..special import log1mexp, log_cdf


def exact_term(log_hazard: Any, log_h: Any, failed: Any, leaving: Any) -> Any:
    """Return the log-likelihood of `failed` failures among `leaving` units that leave the test at one time."""
    return failed * log_hazard - leaving * np.exp(log_h)


def before_term(log_h: Any, count: Any, group: Any) -> Any:
    """Return the log-likelihood of `count` groups that failed by some time."""
    return count * log_cdf(np.log(group) + log_h)


def between_term(log_h_lower: Any, log_h_upper: Any, count: Any, group: Any) -> Any:
    """Return the log-likelihood of `count` groups that failed between two times."""
    # Rounding, or a hazard of 0, can leave the two ends equal, and the gap must not turn negative.
    log_gap = log_h_upper + log1mexp(np.minimum(log_h_lower - log_h_upper, 0.0))
    return before_term(log_gap, count, group) - count * group * np.exp(log_h_lower)
