"""Images, MATLAB's other contents, workbooks, NetCDF and Matrix Market's numbers."""

import datetime
import json
import struct
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
import scipy.io
import tifffile

import fastglct as fg

from .test_file_formats import A, write_mat73

pytestmark = pytest.mark.usefixtures("inputs")
GREY = np.arange(12).reshape(3, 4)


@pytest.mark.parametrize(
    "pixels",
    [(GREY * 20 - 100).astype(kind) for kind in ("i1", "i2", "i4", "f4")]
    + [(GREY * 390_000_000).astype("u4"), (GREY * 5000).astype(">u2"), GREY.astype("u1")],
    ids=lambda pixels: str(pixels.dtype),
)
@pytest.mark.parametrize("orientation", [1, 6])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_tiffs_keep_their_values(pixels, orientation, compression):
    tifffile.imwrite(
        "x.tif",
        pixels,
        photometric="minisblack",
        compression=compression,
        extratags=[(274, "H", 1, orientation)],
    )
    assert np.array_equal(fg.read_signal("x.tif").values, np.rot90(pixels, -(orientation == 6)))


@pytest.mark.parametrize("largest", [15, 100, 255, 1000, 4095, 65535])
@pytest.mark.parametrize("plain", [False, True])
def test_a_pgm_keeps_its_values(largest, plain):
    pixels = np.linspace(0, largest, 256).astype(">u2" if largest > 255 else "u1").reshape(8, 32)
    data = " ".join(map(str, pixels.ravel())).encode() if plain else pixels.tobytes()
    Path("x.pgm").write_bytes(f"P{2 if plain else 5}\n32 8\n{largest}\n".encode() + data)
    assert np.array_equal(fg.read_signal("x.pgm").values, pixels)


def test_deep_colour_is_whole_or_refused():
    pixels = (np.arange(36).reshape(3, 3, 4) * 1000).astype(">u2")
    Path("x.ppm").write_bytes(b"P6\n4 3\n65535\n" + pixels.tobytes())
    tifffile.imwrite("x.tif", pixels.astype("u2"), photometric="rgb", planarconfig="separate")
    assert np.array_equal(fg.read_signal("x.tif").values, np.moveaxis(pixels, 0, -1))
    with pytest.raises(ValueError, match="16-bit colour"):
        fg.read_signal("x.ppm")


@pytest.mark.parametrize(
    ("field", "weight", "expected"),
    [("real", "1.5D+02", 150), ("real", "1,5", None), ("real", "1 5", None), ("integer", "1.5", None)],
)
def test_matrix_market_weights(inputs, field, weight, expected):
    name = inputs(
        "g.mtx", f"%%MatrixMarket matrix coordinate {field} symmetric\n% remark\n2 2 1\n2 1 {weight}\n"
    )
    if expected:
        assert fg.read_graph(name)[0][1]["weight"] == expected
    else:
        with pytest.raises(ValueError, match="line 4"):
            fg.read_graph(name)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_with_an_object(compressed):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(flags, *parts):
        return element(14, element(6, struct.pack("<II", flags, 0)) + b"".join(parts))

    reference = matrix(13, element(5, struct.pack("<ii", 1, 1)), element(1, b""), element(6, bytes(4)))
    scipy.io.savemat("x.mat", {"x": A, "about": {"n": 4}}, do_compression=compressed)
    with open("x.mat", "ab") as file:
        file.write(matrix(17, element(1, b"when"), element(1, b"MCOS"), element(1, b"datetime"), reference))
    assert np.array_equal(fg.read_signal("x.mat").values, A)
    assert len(fg.read_graph("x.mat")) == 4


def test_version_73_has_labels_and_structs():
    write_mat73("x.mat", A)
    notes = json.dumps({"labels": [None, ["é", "b", "c", "d"]]}, ensure_ascii=False)
    with h5py.File("x.mat", "r+") as file:
        text = file.create_dataset(
            "fastglct_labels", data=np.frombuffer(notes.encode("utf-16-le"), "<u2")[:, None]
        )
        text.attrs["MATLAB_class"] = np.bytes_("char")
        file.create_group("G").attrs["MATLAB_class"] = np.bytes_("struct")
        file["G"].create_dataset("W", data=2 * A).attrs["MATLAB_class"] = np.bytes_("double")
    assert fg.read_signal("x.mat").labels == (None, ("é", "b", "c", "d"))
    assert fg.read_graph("x.mat", array="G.W")[0][1]["weight"] == 4


def test_workbooks():
    book = openpyxl.Workbook()
    days = [datetime.datetime(2025, 1, day) for day in (1, 2, 3)]
    for row in (
        ["Temperatures"],
        [],
        ["date", 503, 611],
        [days[0], 0.1, 2],
        [days[1], None, 3],
        [days[2], 0.3, 4],
        ["Source: made up"],
    ):
        book.active.append(row)
    edges = book.create_sheet("edges")
    book.save("x.xlsx")
    signal = fg.read_signal("x.xlsx", fill=7)
    assert signal.values.tolist() == [[0.1, 2], [7, 3], [0.3, 4]]
    assert signal.labels == (("2025-01-01", "2025-01-02", "2025-01-03"), ("503", "611"))
    for row in (["from", "to", "weight"], [503, 611, 0.25]):
        edges.append(row)
    book.save("x.xlsx")
    with pytest.raises(ValueError, match="sheets Sheet, edges; choose one with array="):
        fg.read_signal("x.xlsx")
    assert list(fg.read_graph("x.xlsx", array="edges").edges(data="weight")) == [("503", "611", 0.25)]


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf(format):
    with netCDF4.Dataset("x.nc", "w", format=format) as file:
        for name, size in ("station", 2), ("time", 3), ("letters", 3):
            file.createDimension(name, size)
        file.createVariable("time", "i4", ("time",))[:] = [0, 24, 48]
        file["time"].units = "hours since 2025-01-01"
        file.createVariable("name", "S1", ("station", "letters"))[:] = np.array(
            [list("ash"), list("elm")], "S1"
        )
        file.createVariable("height", "f4", ("station",))[:] = [5, 6]
        packed = file.createVariable("t", "i2", ("station", "time"), fill_value=-1)
        packed.scale_factor = 0.5
        packed[:] = np.ma.masked_equal([[1, 0, 3], [10, 20, 30]], 0)
    with pytest.raises(ValueError, match=r"\(0, 1\) is empty"):
        fg.read_signal("x.nc")
    signal = fg.read_signal("x.nc", fill="interpolate")
    assert signal.values.tolist() == [[1, 2, 3], [10, 20, 30]]
    assert signal.labels == (("ash", "elm"), ("2025-01-01", "2025-01-02", "2025-01-03"))
    assert fg.read_signal("x.nc", array="height").values.tolist() == [5, 6]
    Path("x.nc").write_bytes(Path("x.nc").read_bytes()[:-6])
    with pytest.raises(ValueError, match="damaged"):
        fg.read_signal("x.nc")
