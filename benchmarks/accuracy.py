"""Coverage of 95% equal-tailed intervals under the default priors, and false alarms of validate()."""

import warnings

import censored_models as cm

TRUTHS = [
    cm.Kumaraswamy(lam=2, theta=2),
    cm.ReducedKies(beta=1.5),
    cm.Gompertz(alpha=0.3, beta=0.5),
    cm.Gompertz(alpha=0.01, beta=1),
    cm.Chen(lam=2, beta=2),
    cm.InvertedKumaraswamy(alpha=0.8, beta=1.5),
    cm.Weibull(shape=0.5, scale=100),
    cm.Weibull(shape=5, scale=100),
    cm.Exponential(rate=2),
    cm.LogNormal(mu=3, sigma=0.8),
]


def main() -> None:
    """Print the lowest and highest coverage over each family's parameters and two schemes, then the alarms."""
    for truth in TRUTHS:
        options = {"losses": cm.AbsoluteError(), "progressbar": False}
        table = cm.study(truth, ["1*10", "0*9, 20"], ["exact"], 2000, random_seed=1, **options).table
        low, high = 100 * table["coverage"].min(), 100 * table["coverage"].max()
        print(f"  {truth}: {low:.1f}% to {high:.1f}%, {table['intervals_failed'].sum()} refused", flush=True)
    warnings.simplefilter("ignore", cm.CensoredModelsWarning)
    for family, name in ((cm.ReducedKies, "glass_scheme1"), (cm.Weibull, "fluid_34kv_progressive")):
        fits = (cm.fit(family, cm.datasets.load(name), random_seed=seed, progressbar=False) for seed in range(200))
        print(f"  {family.__name__} on {name}: {sum(not fit.validate().passed for fit in fits)} alarms in 200 fits")
