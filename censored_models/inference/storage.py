"""Saved fits: netCDF that ArviZ can open, with no pickle. docs/files.md describes the format."""

import hashlib
import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._files import atomic_write
from ..data import schemes, timed_schemes
from ..data.evidence import Evidence
from ..data.rows import Rows
from ..data.sample import Sample
from ..errors import CensoredModelsError, DataError
from ..families import FAMILIES, Family
from .empirical import EBayesFit, e_bayes
from .exact import referee
from .fits import Fit
from .fitting import solve
from .mle import MLEFit, mle
from .model import Model
from .nuts import Settings
from .nuts.draws import Draws
from .priors import PRIORS
from .result import Result
from .surface import Surface

FORMAT_VERSION = 1
_GROUP = "censored_models"
_SEAL = b"\ncensored_models sha256 "
_ROWS = {"times": "point", "failed": "point", "removed": "point", "lower": "span", "upper": "span", "between": "span"}
_SCHEMES = {
    kind.__name__: kind
    for kind in (
        schemes.Scheme,
        schemes.HybridScheme,
        schemes.AdaptiveScheme,
        schemes.BinomialScheme,
        timed_schemes.TypeIScheme,
        timed_schemes.InspectionScheme,
    )
}


def save_fit(fit: Result, path: str | os.PathLike[str]) -> None:
    """Do the work of `Result.save`."""
    import xarray as xr

    sample, model, base = fit.sample, fit._model, fit.family._unbounded or fit.family
    scheme, point = sample._scheme, [0.0] * len(model.free)
    record: dict[str, Any] = {
        "family": next((name for name, family in FAMILIES.items() if family is base), None),
        "family_name": base.__name__,
        "bounds": fit.family.support if fit.family._unbounded else None,
        "known": fit.known,
        "priors": {name: [type(prior).__name__, asdict(prior)] for name, prior in model.priors.items()},
        "method": fit.method,
        "group_size": sample.group_size,
        "scheme": scheme and [type(scheme).__name__, vars(scheme)],
        "versions": fit.versions,
    }
    own: dict[str, Any] = {name: (dim, getattr(sample.rows, name)[0]) for name, dim in _ROWS.items()}
    groups = {}
    if isinstance(fit, EBayesFit):
        record["hyperprior"] = asdict(fit._averaged.hyperprior)
    elif isinstance(fit, MLEFit):
        point = fit._maxima.peak.point[:, 0].tolist()
    elif isinstance(fit, Fit):
        point = np.nan_to_num(fit._posterior.centre[:, 0]).tolist()
        record |= {"default_priors": fit._defaults, "seed": fit._seed}
        if isinstance(fit._posterior, Draws):
            groups = dict(fit._groups)
            own |= {f"coordinate_{name}": (("chain", "draw"), x) for name, x in fit._posterior.coordinates.items()}
    record["probe"] = [point, _probe(model, sample, point)]
    groups[_GROUP] = xr.Dataset(own, attrs={"format_version": FORMAT_VERSION, "record": json.dumps(record)})
    groups[_GROUP].attrs["checksum"] = _checksum(groups)
    with atomic_write(path) as draft:
        xr.DataTree.from_dict(groups).to_netcdf(draft, engine="h5netcdf")
        seal = _seal(draft.read_bytes())
        with draft.open("ab") as file:
            file.write(seal)


def load_fit(path: str | os.PathLike[str], family: type[Family] | None = None) -> Any:
    """Open a saved fit.

    Parameters
    ----------
    path : str or path
        The file.
    family : type, optional
        The class, if the fit used a family of your own. A file holds no code.

    Returns
    -------
    Fit, MLEFit or EBayesFit
        Whichever was saved.
    """
    groups = _read(Path(path).expanduser())
    own = groups[_GROUP]
    record = json.loads(own.attrs["record"])
    if family is None and record["family"] is None:
        name = record["family_name"]
        raise CensoredModelsError(f"{path} was fitted with your own family, {name}. Pass it: load_fit(path, {name}).")
    rows = Rows(**{name: own[name].values[None] for name in _ROWS}, group_size=record["group_size"])
    scheme = record["scheme"] and _SCHEMES[record["scheme"][0]](**record["scheme"][1])
    sample = Sample.__new__(Sample)._hold(rows, scheme)
    priors = {name: PRIORS[kind](**numbers) for name, (kind, numbers) in record["priors"].items()}
    model = Model.build(family or FAMILIES[record["family"]], record["known"], priors, record["bounds"])
    point, expected = record["probe"]
    complete = len(point) == len(model.free) and len(priors) in (0, len(point))
    if not complete or not np.isclose(_probe(model, sample, point), expected, rtol=1e-6):
        raise CensoredModelsError(
            f"{path} was fitted with a different {record['family_name']}. Pass the family it used."
        )
    fit = _restore(model, sample, record, groups)
    fit.versions = record["versions"]
    return fit


def _restore(model: Model, sample: Sample, record: dict[str, Any], groups: dict[str, Any]) -> Result:
    """Take the draws from the file. Every other result follows from the data, and is computed again."""
    method = record["method"]
    if method == "mle":
        return mle(model.family, sample, model.known)
    if method == "e-bayes":
        return e_bayes(model.family, sample, model.known, **record["hyperprior"])
    surface = Surface(model, Evidence(model.family, sample.rows))
    details = method, tuple(record["default_priors"]), record["seed"]
    if method != "nuts":
        return Fit(solve(surface, sample, method.replace("empirical-bayes", "exact"), Settings(), 0), sample, *details)
    coordinates = {name: groups[_GROUP][f"coordinate_{name}"].values for name in model.names}
    stats = {name: values.values for name, values in groups["sample_stats"].items()}
    fit = Fit(Draws(model, coordinates, stats, referee(surface)[0]), sample, *details)
    fit._groups = {name: group for name, group in groups.items() if name != _GROUP}
    return fit


def _read(path: Path) -> dict[str, Any]:
    import xarray as xr

    if not path.is_file():
        raise DataError(f"There is no file at {path}. Check the path.")
    damaged = f"{path} is damaged, or is not a saved fit. Restore it from a copy, or fit again."
    try:
        # HDF5 can loop for ever on a damaged file, so the seal is checked before HDF5 sees it.
        body, mark, digest = (content := path.read_bytes()).rpartition(_SEAL)
        if mark and mark + digest != _seal(body):
            raise ValueError("the file does not match its seal")
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        attrs = groups[_GROUP].attrs
        newer = int(attrs["format_version"]) > FORMAT_VERSION
        intact = newer or attrs["checksum"] == _checksum(groups)
    except Exception as error:  # HDF5 reports damage through many kinds of exception
        raise DataError(damaged) from error
    if newer:
        raise DataError(
            f"{path} is in format {attrs['format_version']}, from a later release. Upgrade censored-models."
        )
    if not intact:
        raise DataError(damaged)
    return groups


def _seal(content: bytes) -> bytes:
    """Return the line that ends a saved file. netCDF readers ignore it, and editors drop it."""
    return _SEAL + hashlib.sha256(content).hexdigest().encode()


def _checksum(groups: dict[str, Any]) -> str:
    digest = hashlib.sha256(groups[_GROUP].attrs["record"].encode())
    for group in sorted(groups):
        for name in sorted(groups[group].data_vars):
            digest.update(f"{group}/{name}".encode())
            digest.update(np.ascontiguousarray(groups[group][name].values, dtype="<f8").data)
    return digest.hexdigest()


@np.errstate(all="ignore")
def _probe(model: Model, sample: Sample, point: list[float]) -> float:
    """Return the log posterior at one point, by which a family is recognised on loading."""
    return float(Surface(model, Evidence(model.family, sample.rows))(np.array(point)[:, None])[0])
