"""The direct netCDF writer against xarray's, object by object."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from builders import pumping, series
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import wellposed as wp
from wellposed.inference.saving import netcdf, storage

FIXTURES = sorted(Path(__file__).parents[1].glob("fixtures/format-*/*.nc"))


def listed(value):
    """netCDF makes no difference between a number and a list of one."""
    return np.asarray(value).dtype, repr(np.atleast_1d(value).tolist())


def described(content):
    """All that HDF5 knows of each object. References and netCDF's numbers of dimensions become paths."""
    with h5py.File(io.BytesIO(content)) as file:
        objects = [file]
        file.visititems(lambda _, each: objects.append(each))
        scales = [each for each in objects if getattr(each, "is_scale", False)]
        paths = {each.attrs["_Netcdf4Dimid"]: each.name for each in scales}
        assert len(paths) == len(scales)
        meanings = {
            "_NCProperties": lambda text: text.startswith(b"version=2,"),
            "_Netcdf4Dimid": paths.get,
            "_Netcdf4Coordinates": lambda numbers: [paths[number] for number in numbers],
            "DIMENSION_LIST": lambda axes: [[file[each].name for each in axis] for axis in axes],
            "REFERENCE_LIST": lambda users: sorted((file[each].name, axis) for each, axis in users),
        }
        found = {}
        for each in objects:
            found[each.name] = {name: meanings.get(name, listed)(value) for name, value in each.attrs.items()}
            found[each.name]["order"] = list(each) if isinstance(each, h5py.Group) else None
            if each.name not in paths.values():  # Older h5netcdf repeats a dimension's number on its users.
                found[each.name].pop("_Netcdf4Dimid", None)
            if isinstance(each, h5py.Dataset):
                if each.ndim == 1:  # There it leaves this out, since the scale tells it.
                    own = each.name if each.is_scale else each.dims[0][0].name
                    found[each.name].setdefault("_Netcdf4Coordinates", [own])
                values = np.asarray(each[()])
                found[each.name]["layout"] = (
                    (each.dtype, h5py.check_string_dtype(each.dtype), each.shape, repr(each.fillvalue)),
                    (each.fletcher32, each.shuffle, each.compression, each.compression_opts),
                    values.tolist() if each.dtype == object else values.tobytes(),
                )
        return found


def assert_written_as_by_xarray(tree):
    assert netcdf.is_plain(tree)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(storage, "_LARGE", 2000)
        ours = storage.tree_bytes(tree)
        patch.setattr(netcdf, "is_plain", lambda tree: False)
        theirs = storage.tree_bytes(tree)
    assert b"h5netcdf=" in theirs and b"h5netcdf=" not in ours
    assert described(ours) == described(theirs)


@pytest.fixture(scope="module")
def result():
    odd = series(30) | {"name": "<script>/ü =1+1"}
    return wp.fit(pumping(odd, series(90), noise={"per_well": True}), noise="white", seed=2**62, budget=2000)


def test_a_fresh_fit(result):
    assert_written_as_by_xarray(result.tree)


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_reopened_fits_and_comparisons(path):
    assert_written_as_by_xarray(wp.open_result(path).tree)


_TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
_ATTRIBUTES = st.dictionaries(
    st.sampled_from(["units", "role", "n"]), _TEXT | st.integers(-(2**63), 2**63 - 1) | st.floats()
)


@st.composite
def groups(draw):
    sizes = draw(st.dictionaries(st.sampled_from("xyz"), st.integers(1, 3)))
    variables = {}
    for name in draw(st.lists(st.sampled_from(["T", "b", "sigma[ü 1]"]), unique=True)):
        dimensions = draw(st.permutations(list(sizes)))[: draw(st.integers(0, 3))]
        kind = draw(st.sampled_from(["f8", "f4", "i8", "i4", "O"]))
        values = arrays(kind, tuple(sizes[d] for d in dimensions), elements=_TEXT if kind == "O" else None)
        variables[name] = (dimensions, draw(values), draw(_ATTRIBUTES))
    return xr.Dataset(variables, {name: np.arange(size) for name, size in sizes.items()}, draw(_ATTRIBUTES))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(groups(), groups())
def test_any_plain_tree(first, second):
    assert_written_as_by_xarray(xr.DataTree.from_dict({"b": first, "a/inner": second}))


@pytest.mark.parametrize(
    "added",
    [
        xr.Dataset({"kept": ("x", [True, False])}, {"x": [0, 1]}),
        xr.Dataset({"level": ("x", [1.0, 2.0])}),
        xr.Dataset({"level": ("x", [1.0, 2.0])}, {"x": [0, 1], "depth": ("x", [3.0, 4.0])}),
        xr.Dataset({"level": ("x", np.empty(0))}, {"x": np.empty(0)}),
        xr.Dataset(attrs={"wells": ["P1", "P2"]}),
        xr.DataTree.from_dict({"/": xr.Dataset(coords={"x": [0]}), "inner": xr.Dataset({"y": ("x", [1])})}),
    ],
)
def test_what_a_user_adds_to_a_tree_is_saved_too(result, added, tmp_path):
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=result.tree.attrs), "mine": added})
    assert not netcdf.is_plain(tree)
    storage.save_tree(tree, tmp_path / "result.nc")
    assert storage.open_tree(tmp_path / "result.nc").identical(tree)
