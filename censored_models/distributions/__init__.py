"""Each family as a PyMC distribution, and the censoring as a potential, for your own models."""

from .._stacks import arviz

arviz()  # PyMC imports it, less quietly

from .. import families  # noqa: E402
from .censoring import progressive_censoring  # noqa: E402
from .lifetime import of  # noqa: E402

Chen = of(families.Chen)
Exponential = of(families.Exponential)
Gompertz = of(families.Gompertz)
InvertedKumaraswamy = of(families.InvertedKumaraswamy)
Kumaraswamy = of(families.Kumaraswamy)
LogNormal = of(families.LogNormal)
ReducedKies = of(families.ReducedKies)
Weibull = of(families.Weibull)

__all__ = [
    "Chen",
    "Exponential",
    "Gompertz",
    "InvertedKumaraswamy",
    "Kumaraswamy",
    "LogNormal",
    "ReducedKies",
    "Weibull",
    "of",
    "progressive_censoring",
]
