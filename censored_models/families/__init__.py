"""The zoo of lifetime families, a file each."""

from .base import Family
from .bounds import with_bounds
from .chen import Chen
from .exponential import Exponential
from .gompertz import Gompertz
from .inverted_kumaraswamy import InvertedKumaraswamy
from .kumaraswamy import Kumaraswamy
from .lognormal import LogNormal
from .reduced_kies import ReducedKies
from .weibull import Weibull

#: The built-in families, by the names that the command takes.
FAMILIES: dict[str, type[Family]] = {
    "kumaraswamy": Kumaraswamy,
    "reduced-kies": ReducedKies,
    "gompertz": Gompertz,
    "chen": Chen,
    "inverted-kumaraswamy": InvertedKumaraswamy,
    "weibull": Weibull,
    "exponential": Exponential,
    "lognormal": LogNormal,
}

__all__ = [
    "FAMILIES",
    "Chen",
    "Exponential",
    "Family",
    "Gompertz",
    "InvertedKumaraswamy",
    "Kumaraswamy",
    "LogNormal",
    "ReducedKies",
    "Weibull",
    "with_bounds",
]
