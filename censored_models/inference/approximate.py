"""Hold an approximate posterior to the exact one's verdict on which estimates exist."""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from ..decisions.answers import NONEXISTENT, Answer
from ..decisions.marginals import Marginal


class Approximate(Marginal):
    """A marginal whose finite answers prove nothing, so `exact`, where there is one, may overrule them."""

    exact: Marginal | None

    def review(self, estimate: Answer, exact: Callable[[Marginal], Answer]) -> Answer:
        """Refuse an estimate that does not exist."""
        if self.exact is None:
            return estimate
        verdict = exact(self.exact)
        estimate = estimate.given(np.where(np.isin(verdict.reason, NONEXISTENT), verdict.reason, 0))
        self._compare(estimate.value, verdict.value, (estimate.reason == 0) & (verdict.reason == 0))
        return estimate

    def _compare(self, value: Array, exact: Array, both: Array) -> None:
        """React to the exact value, in the replicates where `both` exist."""
