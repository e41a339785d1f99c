"""NetCDF: what is missing, what is cut off, and sharing the C library with other threads and with xarray."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import fastglct as fg
from fastglct._files.arrays import netcdf

from ..helpers import with_peak

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("inputs")]
CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def write(stored, format="NETCDF4", chunks=None, **attributes):
    with netCDF4.Dataset("x.nc", "w", format=format) as file:
        axes = [file.createDimension(f"d{axis}", size).name for axis, size in enumerate(stored.shape)]
        variable = file.createVariable(
            "v", stored.dtype, axes, fill_value=attributes.pop("fill", None), chunksizes=chunks
        )
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes)
        variable[...] = stored
    return "x.nc"


@pytest.mark.parametrize(
    ("dtype", "attributes"),
    [
        ("i2", {}),
        ("i1", {}),
        ("f4", {"fill": 7, "missing_value": np.float32([-1, 2])}),
        ("i2", {"scale_factor": np.float32(0.1), "add_offset": np.float32(5), "fill": 7}),
        ("i2", {"scale_factor": 0.1, "valid_range": np.int16([-1, 7])}),
        ("i2", {"scale_factor": 1e-4, "valid_range": [0.0, 100.0]}),  # floats, but too wide to be unpacked
        ("i1", {"_Unsigned": "true", "fill": -1, "valid_max": np.int8(-100)}),
        ("f8", {"valid_min": 0.0}),
        ("i2", {"_Unsigned": "true"}),
        ("i1", {"_Unsigned": "true", "missing_value": np.int16(-257)}),
        ("i1", {"valid_range": np.int16([-200, 200])}),
        ("i4", {"scale_factor": 0.01, "valid_range": [0.0, 100.0]}),
        ("i1", {"scale_factor": 0.5, "valid_range": [0.0, 100.0]}),
        ("i4", {"missing_value": 2.5}),
    ],
)
def test_unpacking_agrees_with_the_library(dtype, attributes):
    stored = np.array([[-127, -1, 0], [2, 7, 120], [netCDF4.default_fillvals[dtype], 3, -90]], dtype)
    with netCDF4.Dataset(write(stored, **attributes)) as file, warnings.catch_warnings(action="ignore"):
        expected, values = file["v"][...], fg.read_signal("x.nc", fill=1234).values
    assert np.array_equal(values, expected.astype(float).filled(1234))
    assert expected.dtype.kind != "f" or values.dtype == expected.dtype


def test_a_valid_range():
    assert fg.read_signal("valid-range.nc").values[1, 0] == 260
    name = write(
        np.int16([-13000, 7000, 7100]), scale_factor=0.01, add_offset=280.0, valid_range=[150.0, 350.0]
    )
    with pytest.warns(UserWarning, match="valid_range .* 1 value"):
        assert fg.read_signal(name, fill=0).values.tolist() == [150, 350, 0]
    with pytest.warns(UserWarning, match="valid_range"), pytest.raises(ValueError, match="valid_range"):
        fg.read_signal(name)


@pytest.mark.parametrize("format", CLASSIC)
@pytest.mark.parametrize("records", [0, 1, 2])
def test_a_classic_file_is_refused_if_any_value_is_cut_off(format, records):
    with netCDF4.Dataset("x.nc", "w", format=format) as file:
        file.createDimension("t", None if records else 5)
        file.createDimension("s", 3)
        file.title = "odd"
        for name in "uv"[-max(records, 1) :]:
            file.createVariable(name, "i2", ("t", "s"))[:] = np.arange(15).reshape(5, 3)
    whole = Path("x.nc").read_bytes()
    end = whole.rindex(b"\0\x0d\0\x0e") + 4
    Path("x.nc").write_bytes(whole[:end])
    assert fg.read_signal("x.nc", array="v").values.ravel().tolist() == list(range(15))
    for size in end - 1, end // 2, 5:
        Path("x.nc").write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            fg.read_signal("x.nc", array="v")


def test_a_truncated_hdf5_file_is_refused_before_it_is_mapped(monkeypatch):
    whole = Path(write(np.arange(3000.0))).read_bytes()
    monkeypatch.delattr(netcdf, "mmap")
    for size in len(whole) - 1, 200, 20, 0:
        Path("x.nc").write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"damaged( or of another format)?$"):
            fg.read_signal("x.nc")


def test_groups_and_times():
    with netCDF4.Dataset("x.nc", "w") as file:
        file.createDimension("time", 3)
        times = file.createVariable("time", "f4", ("time",))
        times.units, times[:] = "days since 2021-01-01", np.ma.masked_equal([1 / 24, 0, 3 / 24], 0)
        for name, start in ("north", 0), ("south/deep", 10):
            group = file.createGroup(name)
            group.createDimension("site", 2)
            group.createVariable(f"t{start}", "f8", ("site", "time"))[:] = [[start, np.nan, 2], [5, 6, 7]]
    with pytest.raises(ValueError, match="north/t0, south/deep/t10; choose"):
        fg.read_signal("x.nc")
    for name in "south/deep/t10", "/south/deep/t10", "t10":
        signal = fg.read_signal("x.nc", array=name, fill="interpolate")
        assert signal.values[0].tolist() == [10, 6, 2]
        assert signal.labels == (None, ("2021-01-01T01:00:00", "", "2021-01-01T03:00:00"))


@pytest.mark.parametrize(("format", "chunks"), [(CLASSIC[1], None), ("NETCDF4", (1, 70, 300))])
def test_a_large_variable_is_in_memory_once(monkeypatch, format, chunks):
    stored = (np.arange(2_000_000) % 30_000).astype("i2").reshape(1, 2000, 1000)
    name = write(stored, format, chunks, scale_factor=0.5)
    monkeypatch.setattr(netcdf, "_VALUES_AT_A_TIME", 1 << 16)
    fg.read_signal("named-sites.nc", array="u")
    previous = fg.set_memory_limit(10 * stored.size)
    try:
        values, peak = with_peak(lambda: fg.read_signal(name).values)
    finally:
        fg.set_memory_limit(previous)
    assert np.array_equal(values, stored / 2)
    assert peak < 1.3 * values.nbytes


def test_nobody_enters_the_library_while_a_read_is_inside(monkeypatch):
    inside, leave, opened = threading.Event(), threading.Event(), []
    dataset, values = netCDF4.Dataset, netcdf._values

    def held(*arguments):
        inside.set()
        assert leave.wait(60)
        return values(*arguments)

    lazy = xr.open_dataset("named-sites.nc")
    monkeypatch.setattr(netcdf, "_values", held)
    monkeypatch.setattr(netCDF4, "Dataset", lambda *a, **k: opened.append(1) or dataset(*a, **k))
    with lazy, ThreadPoolExecutor(3) as pool:
        first = pool.submit(fg.read_signal, "named-sites.nc", array="u")
        assert inside.wait(60)
        others = [pool.submit(fg.read_signal, "named-sites.nc", array="v"), pool.submit(lazy["v"].load)]
        done, count = wait(others, timeout=0.2).done, len(opened)
        leave.set()
        assert (done, count) == (set(), 1)
        assert all(own.result().values.tolist() == [[0, 1, 2], [3, 4, 5]] for own in (first, *others))


def test_threads_and_an_open_dataset_do_not_crash_the_process():
    script = """
from concurrent.futures import ThreadPoolExecutor
import xarray, fastglct as fg
def read(name):
    signal = fg.read_signal("named-sites.nc", array=name)
    return signal.values.sum(), signal.labels
with xarray.open_dataset("named-sites.nc") as held, ThreadPoolExecutor(4) as pool:
    assert {read("u"), read("v"), *pool.map(read, "uv" * 40)} == {(15, (("a", "b"), None))}
    assert held["u"].sum() == 15
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_variable_with_masked_values_is_no_signal():
    with netCDF4.Dataset("fill.nc") as file, pytest.raises(TypeError, match="masked"):
        fg.gft(file["v"], fg.path(2))
    with netCDF4.Dataset("named-sites.nc") as file:
        assert np.array_equal(fg.gft(file["v"], fg.path(3)), fg.gft(np.arange(6).reshape(2, 3), fg.path(3)))


def test_attributes_about_the_values_stay_off_a_result():
    attributes = {"valid_range": [150.0, 350.0], "missing_value": 0.0, "units": "K"}
    x = xr.DataArray(np.full((2, 4), 280.0), dims=("t", "s"), attrs=attributes, name="v")
    T = fg.GFT(fg.path(4))
    assert T(x).attrs == T.filter(x, [0, 1, 1, 1]).attrs == {"units": "K"}
    assert x.attrs == attributes
    T(x).to_netcdf("y.nc")
    assert np.array_equal(fg.read_signal("y.nc").values, T(x))
