"""TIFF, folders of Parquet parts, and values that a library has not decoded."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from PIL import Image, ImageOps

import fastglct as fg

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("inputs")]
COUNT = np.arange(12).reshape(3, 4)
PIXELS = np.random.default_rng(0).integers(0, 256, (16, 24, 3), np.uint8)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("big-endian-deflate-float.tif", (COUNT / 8 + 0.1).astype(np.float32)),
        ("white-is-zero.tif", 10 * COUNT),
        ("float64.tif", COUNT / 7),
    ],
)
def test_a_tiff_gives_its_stored_values(name, expected):
    assert np.array_equal(fg.read_signal(name).values, expected)


@pytest.mark.parametrize("turn", range(1, 9))
@pytest.mark.parametrize(("mode", "compression"), [("RGB", "tiff_lzw"), ("L", "jpeg"), ("P", None)])
def test_a_tiff_is_as_pillow_shows_it_where_that_is_right(turn, mode, compression):
    Image.fromarray(PIXELS).convert(mode).save("x.tif", compression=compression, tiffinfo={274: turn})
    with Path("x.tif").open("rb") as file, Image.open(file) as image:
        expected = np.asarray(ImageOps.exif_transpose(image).convert(mode.replace("P", "RGB")))
    signal = fg.read_signal("x.tif")
    assert np.array_equal(signal.values, expected)
    assert signal.channels == (mode != "L")


def test_a_stack_has_its_frames_or_is_refused(command):
    assert fg.read_signal("stack-with-one-directory.tif").values.shape == (2, 5, 6)
    stack = np.stack([PIXELS, 255 - PIXELS, PIXELS // 2])
    for frame in stack:
        tifffile.imwrite("x.tif", frame, append=True, metadata=None)
    assert np.array_equal(fg.read_signal("x.tif").values, stack)
    assert command("transform x.tif y.npy --graph path:16 --graph path:24 --method gft --json").json[
        "axes"
    ] == [1, 2]
    with tifffile.TiffFile("x.tif") as file:
        ends = file.pages[2].offset, file.pages[2].offset + 30, file.pages[2].dataoffsets[0] + 30
    for end in ends:
        Path("cut.tif").write_bytes(Path("x.tif").read_bytes()[:end])
        with pytest.raises(ValueError, match=r"truncated|damaged|corrupted"):
            fg.read_signal("cut.tif")
    tifffile.imwrite("x.tif", PIXELS[:9], append=True, metadata=None)
    with pytest.raises(ValueError, match="frames differ"):
        fg.read_signal("x.tif")


def test_a_folder_of_parquet_parts(command):
    frame = pd.DataFrame(PIXELS[:12, 0] / 7, pd.date_range("2021-01-01", periods=12), ["a", "b", "c"])
    Path("parts").mkdir()
    for at in range(12):
        frame[at : at + 1].to_parquet(f"parts/part.{at}.parquet")
    Path("parts/_SUCCESS").touch()
    signal = fg.read_signal("parts")
    assert np.array_equal(signal.values, frame)
    assert signal.labels[0][10] == "2021-01-11"
    assert not command("transform parts y.npy --graph path:12 --graph ring:3 --method gft").err
    frame.assign(d=1.5).to_parquet("parts/part.12.parquet")
    with pytest.raises(ValueError, match=r"part\.12\.parquet differ"):
        fg.read_signal("parts")
    Path("empty").mkdir()
    with pytest.raises(ValueError, match=r"no \.parquet files"):
        fg.read_signal("empty")


def test_a_folder_that_is_partitioned_by_a_column():
    days = np.tile(pd.date_range("2021-01-01", periods=4), 3)
    frame = pd.DataFrame({"date": days, "site": np.repeat(list("abc"), 4), "flow": COUNT.ravel() / 7})
    frame.to_parquet("flows.parquet", partition_cols=["site"], index=False)
    assert np.array_equal(fg.read_signal("flows.parquet", long="date,site,flow").values, COUNT.T / 7)


@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_a_time_axis_with_nat():
    times = np.array(["2021-01-01", "NaT", "2021-01-03"], "M8[ns]")
    xr.DataArray(COUNT / 7, {"time": times}, ("time", "site"), "x").to_netcdf("x.nc")
    assert fg.read_signal("x.nc").labels[0] == ("2021-01-01", "", "2021-01-03")


@pytest.mark.parametrize(
    "attributes", [{"_FillValue": -999}, {"missing_value": [7, -999]}, {"scale_factor": 2}]
)
def test_a_data_array_that_is_not_decoded(attributes):
    x = xr.DataArray([1.0, -999, 3], dims="time", attrs=attributes)
    for own in x, x.chunk():
        with pytest.warns(UserWarning, match="not decoded"):
            fg.gft(own, fg.ring(3))
    fg.gft(x.assign_attrs(_FillValue=np.nan, missing_value=5, scale_factor=1), fg.ring(3))


def test_a_frame_that_kept_its_stacks_description():
    tifffile.imwrite("stack.tif", PIXELS.T, imagej=True, photometric="minisblack")
    with Image.open("stack.tif") as image:
        image.save("x.tif", compression="tiff_lzw")
    with pytest.warns(UserWarning, match="has 3 frames, but it holds 1"):
        assert np.array_equal(fg.read_signal("x.tif").values, PIXELS.T[0])
