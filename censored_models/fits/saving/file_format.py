"""The files of saved fits: netCDF that ArviZ can open, with no pickle. docs/saving.md describes the format."""

import hashlib
import io
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..._files import atomic_write
from ...data.observations import Observations
from ...data.sample import Sample
from ...errors import CensoredModelsError, DataError
from ...families import names
from ...families.base import FamilyLike
from ...families.composite import Composite
from ...families.lookup import from_record, to_record
from ...models.default_priors import with_default_priors
from ...models.log_posterior import LogPosterior
from ...models.model import Model
from ...models.priors import PRIORS, Beta
from .samples import restore_sample, sample_arrays, sample_record

#: The latest format. A file is given the earliest that can hold it, so that older releases open what they can.
FORMAT_VERSION = 2
_GROUP = "censored_models"
_SEAL = b"\ncensored_models sha256 "


@dataclass(frozen=True)
class Saved:
    """What a file holds.

    `record` is what the method needs beside the model and the sample. `point` is where the log posterior is
    probed. Only a NUTS fit has ArviZ `groups` and `coordinates`.
    """

    model: Model
    sample: Sample
    record: dict[str, Any]
    point: list[float]
    groups: dict[str, Any] = field(default_factory=dict)
    coordinates: dict[str, Array] = field(default_factory=dict)
    #: The earliest format whose readers understand `record`.
    version: int = 1


def write(saved: Saved, path: str | os.PathLike[str]) -> None:
    """Write the file, whole or not at all."""
    import xarray as xr

    model, sample, family = saved.model, saved.sample, saved.model.family
    base = family.unbounded or family
    record = (
        saved.record
        | sample_record(sample)
        | {
            "family": to_record(base),
            "family_name": base.__name__,
            "bounds": family.support if family.unbounded else None,
            "known": model.known,
            "priors": {name: [type(prior).__name__, asdict(prior)] for name, prior in model.priors.items()},
            "probe": [saved.point, _probe(model, sample, saved.point)],
        }
    )
    own: dict[str, Any] = sample_arrays(sample)
    plain = record["family"] in (None, *names("core")) and not issubclass(base, Composite)
    newer = sample.rows.marks or not plain or any(isinstance(prior, Beta) for prior in model.priors.values())
    version = max(saved.version, 2 if newer else 1)
    own |= {f"coordinate_{name}": (("chain", "draw"), x) for name, x in saved.coordinates.items()}
    groups = saved.groups | {_GROUP: xr.Dataset(own, attrs={"format_version": version, "record": json.dumps(record)})}
    groups[_GROUP].attrs["checksum"] = _checksum(groups)
    with atomic_write(path) as draft:
        xr.DataTree.from_dict(groups).to_netcdf(draft, engine="h5netcdf")
        seal = _seal(draft.read_bytes())
        with draft.open("ab") as file:
            file.write(seal)


def read(path: str | os.PathLike[str], family: FamilyLike | None) -> Saved:
    """Read a file. `family` is needed if it is not built in."""
    groups = _open(Path(path).expanduser())
    own = groups.pop(_GROUP)
    record = json.loads(own.attrs["record"])
    if family is None and record["family"] is None:
        name = record["family_name"]
        raise CensoredModelsError(f"{path} was fitted with your own family, {name}. Pass it: load_fit(path, {name}).")
    sample = restore_sample(own, record)
    priors = {name: PRIORS[kind](**numbers) for name, (kind, numbers) in record["priors"].items()}
    model = Model.build(family or from_record(record["family"]), record["known"], priors, record["bounds"])
    if priors:
        model = with_default_priors(model, Observations(model.family, sample.rows))
    point, expected = record["probe"]
    complete = len(point) == len(model.free) and len(priors) in (0, len(point))
    if not complete or not np.isclose(_probe(model, sample, point), expected, rtol=1e-6):
        raise CensoredModelsError(
            f"{path} was fitted with a different {record['family_name']}. Pass the family it used."
        )
    coordinates = {name: own[f"coordinate_{name}"].values for name in model.names if f"coordinate_{name}" in own}
    return Saved(model, sample, record, point, groups, coordinates)


def _open(path: Path) -> dict[str, Any]:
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
    return float(LogPosterior.of(model, sample.rows)(np.array(point)[:, None])[0])
