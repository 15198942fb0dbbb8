"""Open the Datasets that trafficxr wrote, from netCDF files and Zarr stores."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.io.tables.opening import NETCDF


def open_dataset(path: str | os.PathLike[str], **kwargs: Any) -> xr.Dataset:
    """Open saved trajectories, a diagram, a field or scores.

    Parameters
    ----------
    path
        A netCDF file or a Zarr store.
    **kwargs
        Passed to `xarray.open_dataset`. With ``chunks=`` the result is lazy.
        Without it the data is read and the file is closed, so that it can be
        written again.

    Returns
    -------
    xarray.Dataset
        Times stay seconds on the recording's clock.

    Raises
    ------
    InputError
        If the file holds none of these, or has a newer format version.

    Examples
    --------
    >>> import tempfile
    >>> field = xr.Dataset({"density": ("x", [20.0, 30.0])}, {"x": [5.0, 15.0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     field.to_netcdf(f"{folder}/field.nc")
    ...     txr.open_dataset(f"{folder}/field.nc").traffic.kind
    'field'
    """
    file = Path(path).expanduser()
    if not file.exists():
        raise InputError(f"{file} does not exist: check the path.")
    options = {
        "engine": "zarr" if file.is_dir() else "netcdf4",
        "decode_times": False,
        "decode_timedelta": False,
        **kwargs,
    }
    if options["engine"] == "zarr":
        _require_zarr(file)
    try:
        ds = xr.open_dataset(file, **options)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{file} cannot be opened as netCDF or Zarr ({error}). For a table of "
            "positions, use txr.read_trajectories."
        ) from error
    for variable in ds.variables.values():
        # It holds the length of the longest text, which a selection may change.
        variable.encoding.pop("char_dim_name", None)
    try:
        _check(ds, file)
        if options.get("chunks") is not None or not _is_small(ds):
            return ds
        ds.load()
    except (OSError, RuntimeError) as error:
        ds.close()
        raise InputError(f"{file} is damaged ({error}): write it again.") from error
    except InputError:
        ds.close()
        raise
    ds.close()
    return ds


def is_saved_dataset(path: Path) -> bool:
    """Whether `path` is a netCDF file or a Zarr store."""
    if not path.is_file():
        return any((path / mark).is_file() for mark in ("zarr.json", ".zgroup"))
    with path.open("rb") as stream:
        return stream.read(4) in NETCDF


def _is_small(ds: xr.Dataset) -> bool:
    # A larger file stays open, and xarray reads what is asked for.
    return ds.nbytes < 2**30


def _require_zarr(store: Path) -> None:
    import importlib.util

    if importlib.util.find_spec("zarr") is None:
        raise InputError(
            f"{store} is a folder. To open it as a Zarr store, install zarr: "
            "pip install 'trafficxr[cluster]'."
        )


def _check(ds: xr.Dataset, file: Path) -> None:
    version = ds.attrs.get(schema.VERSION_ATTR)
    if version is None:
        if schema.kind_of(ds) is None:
            names = ", ".join(map(str, ds.data_vars)) or "no variables"
            raise InputError(
                f"{file} was not written by trafficxr, and holds neither vehicles nor "
                f"a density (it has {names}). Open it with xarray.open_dataset."
            )
    elif not isinstance(version, int | np.integer) or version < 1:
        raise InputError(
            f"{file} has the format version {version!r}, which no trafficxr writes: "
            "write the file again."
        )
    elif version > schema.FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version}, and this trafficxr reads up to "
            f"{schema.FORMAT_VERSION}: upgrade with pip install --upgrade trafficxr."
        )
