"""Compare families on one sample."""

from typing import Any

import numpy as np
import pandas as pd

from .._checks import choose
from .._display import Table
from ..data.files import as_sample
from ..errors import CensoredModelsError
from ..families import with_bounds
from ..inference.mle import mle


def compare(families: Any, sample: Any, *, bounds: Any = None, by: str = "aic") -> pd.DataFrame:
    """Fit several families by maximum likelihood and rank them, best first.

    A family that cannot be fitted is listed last, with the reason in ``note``.

    Parameters
    ----------
    families : list of type
        The families.
    sample : Sample, array_like, DataFrame or CensoredData
        The data.
    bounds : tuple of float, optional
        For the families on (0, 1), the lowest and highest possible values in the data's units.
    by : {"aic", "bic"}
        The criterion to rank by.

    Returns
    -------
    pandas.DataFrame
        Indexed by family. ``delta`` is the criterion's excess over the best.

    Examples
    --------
    >>> cm.compare([cm.Weibull, cm.Chen], cm.datasets.load("aarset")).index[0]
    'Chen'
    """
    choose(by, ("aic", "bic"), "criterion")
    if not isinstance(families, list | tuple) or not families:
        raise CensoredModelsError("Give a list of families, such as [cm.Weibull, cm.LogNormal].")
    sample, records = as_sample(sample), []
    for given in families:
        family = with_bounds(given, bounds if np.isfinite(with_bounds(given, None).support[1]) else None)
        record: dict[str, Any] = {"family": family.__name__, "parameters": len(family.parameters)}
        try:
            best = mle(family, sample)
        except CensoredModelsError as error:
            records.append(record | {"estimates": "", "note": str(error)})
        else:
            estimates = ", ".join(f"{name} = {value:.5g}" for name, value in best.params.items())
            scores = {"log_likelihood": best.log_likelihood, "aic": best.aic, "bic": best.bic}
            records.append(record | scores | {"estimates": estimates, "note": ""})
    columns = ["family", "parameters", "log_likelihood", "aic", "bic", "delta", "estimates", "note"]
    table = Table(records, columns=columns).set_index("family").sort_values(by, kind="stable")
    return table.assign(delta=table[by] - table[by].min())
