"""Posterior draws by the No-U-Turn sampler."""

import os
from dataclasses import dataclass
from typing import Any

from ..._checks import choose, probability, whole
from ...data.sample import Sample
from ..posterior import Posterior
from ..surface import Surface
from .draws import Draws


@dataclass(frozen=True)
class Settings:
    """How to sample. `cores` and `progressbar` do not affect the draws."""

    draws: int = 2500
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.92
    cores: int | None = None
    progressbar: bool = True
    sampler: str = "nutpie"

    def __post_init__(self) -> None:
        for name, least in (("draws", 10), ("tune", 20), ("chains", 1)):
            object.__setattr__(self, name, whole(getattr(self, name), name, least=least))
        probability(self.target_accept, "target_accept")
        choose(self.sampler, ("nutpie", "pymc"), "sampler")
        cores = min(self.chains, os.cpu_count() or 1) if self.cores is None else self.cores
        object.__setattr__(self, "cores", whole(cores, "cores", least=1))


def sample_posterior(surface: Surface, sample: Sample, exact: Posterior | None, settings: Settings, seed: int) -> Draws:
    """Run NUTS. An `exact` posterior says which estimates exist, and plays no part in the draws."""
    # Imported here because Numba, nutpie and PyMC take seconds to load.
    run: Any
    if settings.sampler == "nutpie":
        from .engine import run
    else:
        from .pymc_model import run
    coordinates, stats = run(surface, sample, settings, seed)
    return Draws(surface.model, coordinates, stats, exact)
