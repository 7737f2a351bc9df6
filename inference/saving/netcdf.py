"""A plain DataTree as netCDF-4, written straight through h5py.

xarray's writer looks each dimension up in the file again for every variable, which for a result takes as
long as many a fit. This gives the same objects in the file, and a test holds the two together.
"""

import io
from collections.abc import Hashable, Iterator, Mapping
from itertools import count
from typing import Any

import h5py
import numpy as np
import xarray as xr

Filters = Mapping[str, Mapping[Hashable, Mapping[str, Any]]]
"""xarray's `encoding` of a tree: by group and variable, any of fletcher32, zlib, complevel and shuffle."""

_CONVENTIONS = ("coordinates", "bounds", "missing_value", "scale_factor", "add_offset")


def _are_plain(attributes: Mapping[Any, Any]) -> bool:
    """Names that netCDF keeps for itself begin with an underscore or a capital."""
    return all(
        isinstance(name, str)
        and name[:1].islower()
        and name not in _CONVENTIONS
        and (type(value) is str or (np.isscalar(value) and np.asarray(value).dtype.kind in "if"))
        for name, value in attributes.items()
    )


def _is_plain(variable: xr.Variable) -> bool:
    if variable.encoding or not variable.size or not _are_plain(variable.attrs):
        return False
    if variable.dtype.kind in "OU":
        return all(isinstance(text, str) for text in variable.values.flat)
    return variable.dtype in (np.float32, np.float64, np.int32, np.int64)


def is_plain(tree: xr.DataTree) -> bool:
    """Whether it holds numbers and text alone, in the last groups, with one coordinate for each dimension.

    A fit's tree is plain, but a user may have added anything to it.
    """
    return all(
        _are_plain(node.attrs)
        and not any(node.encoding.values())
        and not (node.children and node.variables)
        and set(node.coords) == set(node.dims)
        and all(node.variables[name].dims == (name,) for name in node.dims)
        and all(isinstance(name, str) and _is_plain(each) for name, each in node.variables.items())
        for node in tree.subtree
    )


def _describe(target: Any, attributes: Mapping[Any, Any]) -> None:
    for name, value in attributes.items():
        target.attrs[name] = value if isinstance(value, str) else np.atleast_1d(value)


def _dataset(group: Any, name: Hashable, variable: xr.Variable, filters: Mapping[str, Any]) -> Any:
    missing = variable.dtype.type(np.nan) if variable.dtype.kind == "f" else None
    dataset = group.create_dataset(
        name,
        data=variable.values.astype(h5py.string_dtype()) if variable.dtype.kind in "OU" else variable.values,
        fillvalue=missing,
        fletcher32=filters.get("fletcher32"),
        shuffle=filters.get("shuffle"),
        compression=filters["complevel"] if filters.get("zlib") else None,
        track_order=True,
    )
    _describe(dataset, variable.attrs if missing is None else {"_FillValue": missing, **variable.attrs})
    return dataset


def _fill(group: Any, node: xr.DataTree, filters: Filters, numbers: Iterator[int]) -> None:
    """A dimension is an HDF5 dimension scale with a number that no other in the file has."""
    _describe(group, node.attrs)
    own, number = filters.get(node.path, {}), dict(zip(node.dims, numbers, strict=False))
    made = {name: _dataset(group, name, each, own.get(name, {})) for name, each in node.variables.items()}
    for name in number:
        made[name].make_scale(name)
        made[name].attrs["_Netcdf4Dimid"] = np.int32(number[name])
    for name, variable in node.variables.items():
        if variable.dims:
            made[name].attrs["_Netcdf4Coordinates"] = np.array([number[d] for d in variable.dims], np.int32)
        for axis, dimension in enumerate(() if name in number else variable.dims):
            h5py.h5ds.attach_scale(made[name].id, made[dimension].id, axis)
    for name, child in node.children.items():
        _fill(group.create_group(name, track_order=True), child, filters, numbers)


def plain_bytes(tree: xr.DataTree, filters: Filters) -> bytes:
    """The file of a tree that `is_plain`."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        _fill(file, tree, filters, count())
        writer = f"version=2,hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}"
        file.attrs["_NCProperties"] = np.bytes_(writer)
    return buffer.getvalue()
