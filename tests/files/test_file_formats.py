"""Graph files, and signals in binary files."""

import io
import zipfile

import h5py
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

import fastglct as fg

A = np.array([[0, 2, 0, 0.5], [2, 0, 1, 0], [0, 1, 0, 0], [0.5, 0, 0, 0]])
EDGES = "a,b,2\nb,c,1\nd,a,0.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        (tmp_path / "graph.csv").write_text(text)
        return fg.read_graph(tmp_path / "graph.csv", *arguments, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        EDGES,
        "source,target,weight\n" + EDGES,
        "My graph\n\nOrt 1;Ort 2;Gewicht\n" + EDGES.replace(",", ";").replace(".", ","),
        "Weight,Type,TARGET,Source\n2,x,b,a\n1,x,c,b\n0.5,x,a,d\n",
        ",source,target,flow\n0,a,b,2\n1,b,c,1\n2,d,a,0.5\n",
        EDGES + "b,a,2\nc,b,1\n",
        "# comment\n3 0 0.5\n2 1 1\n1  0 2\n0 1 2\n",
        "4,1,0.5\n3,2,1\n2,1,2\n1,2,2\n",
        "3e+00,0.0,0.5\n2,1,1\n1,0,2\n0,1,2\n",
        "\n".join(",".join(map(str, row)) for row in A),
        "a,b,c,d\n" + "\n".join(",".join(map(str, row)) for row in A),
        ",0,1,2,3\n" + "\n".join(",".join(map(str, [i, *row])) for i, row in enumerate(A.tolist())),
        ",a,b,c,d\nD,0.5,0,0,0\nA,0,2,0,0.5\nB,2,0,1,0\nC,0,1,0,0\n",
    ],
)
def test_text_graphs(read, text):
    assert np.array_equal(nx.to_numpy_array(read(text)), A)


def test_the_signals_order_wins(read):
    order = [2, 0, 3, 1]
    for text, labels in (
        (EDGES, "cadb"),
        (EDGES, "CADB"),
        ("10,11,2\n11,12,1\n13,10,0.5\n10,11,2\n", ["12", "10", "13", "11"]),
    ):
        graph = read(text, list(labels))
        assert list(graph) == list(labels)
        assert np.array_equal(nx.to_numpy_array(graph), A[order][:, order])


def test_integer_vertices(read):
    text = "10,2\n2,1\n1,4\n"
    assert list(read(text, 4)) == ["1", "2", "4", "10"]
    with pytest.warns(UserWarning, match="by position.*'mon'.*'10'"):
        assert list(read(text, ["mon", "tue", "wed", "thu"])) == ["1", "2", "4", "10"]
    assert list(read(text)) == list(read(text, 10)) == [str(i) for i in range(1, 11)]


def test_what_an_option_settles(read):
    assert list(read("a,b,2\nb,a,3\n", directed=True).edges(data="weight")) == [("a", "b", 2), ("b", "a", 3)]
    assert read("0,1,1\n1,2,1\n2,0,1\n", format="edges").number_of_edges() == 3
    assert read("0,1,1\n1,2,1\n2,0,1\n", format="adjacency").is_directed()
    assert len(read("x,y\na,b\nb,c\n", header=True)) == len(read("x,y\na,b\nb,c\n", 3)) == 3
    assert read("from,to,km,min\na,b,1,7\n", weight="MIN")["a"]["b"]["weight"] == 7


@pytest.mark.parametrize(
    ("text", "vertices", "message"),
    [
        (EDGES, list("abce"), "'e' is in the signal but not in the graph; the label 'd' is in the graph"),
        (EDGES, list("abcdd"), "'d' more than once"),
        ("a,b,2\nb,a,3\n", None, "weights 2 and 3.*directed=True"),
        ("0,1,1\n1,2,1\n2,0,1\n", None, "format='edges'"),
        ("x,y\na,b\nb,c\n", None, "header=True"),
        ("from,to,km,min\na,b,1,7\n", None, "weight="),
        ("from,to,weight\na,b,\n", None, "line 2"),
        ("0,1\n1,2\n2,99999999999999\n", 10**14, "would need"),
    ],
)
def test_bad_text_graphs(read, text, vertices, message):
    with pytest.raises(ValueError, match=message):
        read(text, vertices)


@pytest.mark.parametrize("text", ["0,1\n1,2\n2,NaN\n", "from,to\nBern,Sion\nSion,bern\n"])
def test_a_likely_slip_in_a_vertex_gets_a_warning(read, text):
    with pytest.warns(UserWarning, match="taken as"):
        read(text)


def write_mat73(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        if scipy.sparse.issparse(matrix):
            item = file.create_group("W")
            item.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))
            item.attrs["MATLAB_sparse"] = matrix.shape[0]
        else:
            item = file.create_dataset("W", data=matrix.T)
        item.attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("matrix", [A, np.triu(A)])
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("g.mtx", lambda path, A: scipy.io.mmwrite(path, scipy.sparse.coo_array(A))),
        ("g.mtx", scipy.io.mmwrite),
        ("g.graphml", lambda path, A: nx.write_graphml(nx.DiGraph(A), path)),
        ("g.npz", lambda path, A: scipy.sparse.save_npz(path, scipy.sparse.csr_array(A))),
        ("g.npz", np.savez),
        ("g.npy", np.save),
        ("g.mat", lambda path, A: scipy.io.savemat(path, {"W": scipy.sparse.csc_array(A), "note": "text"})),
        ("g.mat", write_mat73),
        ("g.mat", lambda path, A: write_mat73(path, scipy.sparse.csc_array(A))),
    ],
)
def test_other_graph_formats(tmp_path, name, write, matrix):
    path = tmp_path / name
    write(path, matrix)
    assert np.array_equal(nx.to_numpy_array(fg.read_graph(path)), matrix)
    whole = path.read_bytes()
    for encoding in ("utf-8-sig", "utf-16") if path.suffix in (".mtx", ".graphml") else ():
        path.write_text(whole.decode(), encoding=encoding)
        assert np.array_equal(nx.to_numpy_array(fg.read_graph(path)), matrix)
    path.write_bytes(whole[:60])
    with pytest.raises(ValueError, match=f"cannot read .*{name}"):
        fg.read_graph(path)


@pytest.mark.parametrize(
    ("name", "save"), [("x.npz", lambda path, arrays: np.savez(path, **arrays)), ("x.mat", scipy.io.savemat)]
)
def test_several_arrays_are_listed(tmp_path, name, save):
    save(tmp_path / name, {"first": A, "second": 2j * A})
    with pytest.raises(ValueError, match="first, second; choose one with array="):
        fg.read_signal(tmp_path / name)
    assert np.array_equal(fg.read_signal(tmp_path / name, array="second").values, 2j * A)


@pytest.mark.parametrize("mode", ["L", "RGB", "P", "I;16"])
def test_images(tmp_path, mode):
    grey = np.arange(12, dtype="u1").reshape(3, 4) * 20
    pixels = {"L": grey, "I;16": grey.astype("u2") * 200}.get(mode, np.dstack([grey, grey[::-1], 255 - grey]))
    image = Image.fromarray(pixels)
    (image.quantize() if mode == "P" else image).save(tmp_path / "x.png")
    signal = fg.read_signal(tmp_path / "x.png")
    assert np.array_equal(signal.values, pixels)
    assert signal.channels == (pixels.ndim == 3)


@pytest.mark.parametrize("suffix", ["png", "webp"])
@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, -1), (8, 1)])
def test_an_image_is_turned_upright(tmp_path, suffix, orientation, turns):
    pixels, exif = np.arange(36, dtype="u1").reshape(3, 4, 3), Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(pixels).save(tmp_path / f"x.{suffix}", exif=exif, lossless=True)
    assert np.array_equal(fg.read_signal(tmp_path / f"x.{suffix}").values, np.rot90(pixels, turns))


def test_pickles_and_absurd_sizes_are_refused(tmp_path):
    np.save(tmp_path / "pickle.npy", np.array([{}]))
    np.savez(tmp_path / "pickle.npz", x=np.array([{}]))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    (tmp_path / "huge.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    (tmp_path / "huge.mtx").write_text("%%MatrixMarket matrix coordinate real general\n9 9 999999999999\n")
    np.savez(tmp_path / "stray.npz", format="csr", shape=[2, 2], data=[1.0], indices=[7], indptr=[0, 1, 1])
    for name, message in (
        ("pickle.npy", "pickled"),
        ("pickle.npz", "pickled"),
        ("huge.npy", "7.3 TiB"),
        ("huge.npz", "7.3 TiB"),
        ("huge.mtx", "would need"),
        ("stray.npz", "ind"),
    ):
        with pytest.raises(ValueError, match=message):
            fg.read_graph(tmp_path / name)
