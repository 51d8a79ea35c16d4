"""Bayesian analysis of life and strength tests under progressive censoring."""

from . import special
from .data import datasets
from .data.files import read_sample
from .data.sample import Sample
from .data.schemes import AdaptiveScheme, BinomialScheme, HybridScheme, Scheme
from .data.simulation import simulate
from .data.timed_schemes import InspectionScheme, TypeIScheme
from .decisions.losses import (
    AbsoluteError,
    AlBayyati,
    CustomLoss,
    GeneralEntropy,
    Linex,
    MinimumExpected,
    Precautionary,
    SquaredError,
)
from .decisions.quantities import CumulativeHazard, Hazard, MeanLife, Quantile, Reliability, ReversedHazard
from .errors import (
    AccuracyError,
    CensoredModelsError,
    CensoredModelsWarning,
    DataError,
    ImproperPosteriorError,
    NoMaximumError,
    UndefinedEstimateError,
)
from .families import (
    Chen,
    Exponential,
    Family,
    Gompertz,
    InvertedKumaraswamy,
    Kumaraswamy,
    LogNormal,
    ReducedKies,
    Weibull,
    with_bounds,
)
from .inference.empirical import EBayesFit, e_bayes, empirical_bayes
from .inference.fits import Fit
from .inference.fitting import fit
from .inference.mle import MLEFit, mle
from .inference.priors import Flat, Gamma, InverseGamma, LogNormalPrior, Normal, Uniform
from .inference.storage import load_fit
from .inference.validation import Validation, validate

__version__ = "0.1.0"
