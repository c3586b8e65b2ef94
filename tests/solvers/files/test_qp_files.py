import gzip
import io
import json
import os
import signal
import struct
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from solvers import QP, Solver, read_qp
from solvers._files import qp_from_entries, read_entries
from solvers._files.child import in_child
from solvers._files.entries import parse_entries

PLAIN = {"P": [[2, 1], [1, 2]], "q": [1, 3], "r": 5, "A": [[1, 1], [0, 0]], "l": [1, None], "u": [1e20, 4]}
BINARY = PLAIN | {"l": [1, -1e20]}


def parse_qp(content):
    return qp_from_entries(parse_entries(content))


def mat(entries, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, entries, **options)
    return file.getvalue()


def mat73(entries):
    """As MATLAB lays out version 7.3: HDF5 after a header, with transposed matrices."""

    def store(group, name, value):
        kind = "struct" if isinstance(value, dict) else "char" if isinstance(value, str) else "double"
        if kind == "struct":
            node = group.create_group(name)
            for field in value:
                store(node, field, value[field])
        elif sparse.issparse(value):
            node = group.create_group(name)
            node.update(data=1.0 * value.data, ir=np.uint64(value.indices), jc=np.uint64(value.indptr))
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        else:
            array = np.atleast_2d(np.uint16(list(map(ord, value))) if kind == "char" else np.float64(value))
            node = group.create_dataset(name, data=array.T if array.size else np.uint64(array.shape))
            if not array.size:
                node.attrs["MATLAB_empty"] = np.uint8(1)
        node.attrs["MATLAB_class"] = np.bytes_(kind)

    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in entries.items():
            store(root, name, value)
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0") + file.getvalue()[512:]


def npz(entries, save=np.savez):
    file = io.BytesIO()
    save(file, **entries)
    return file.getvalue()


def text(entries):
    return json.dumps(entries).encode()


def cells(*values, shape=-1):
    return np.fromiter(values, object).reshape(shape)


SAVED = {
    "cell arrays": mat(
        PLAIN
        | {"P": cells(2, 1, 1, 2, shape=(2, 2)), "q": cells(1, 3), "l": cells(1, np.zeros((0, 0)))}
        | {"A": cells(sparse.csc_array(PLAIN["A"]))}
    ),
    "gzipped json": gzip.compress(text(PLAIN)),
    "gzipped mat": gzip.compress(mat(BINARY)),
    "json": text(PLAIN),
    "byte-order mark": json.dumps(PLAIN).encode("utf-8-sig"),
    "utf-16 and crlf": json.dumps(PLAIN, indent=1).replace("\n", "\r\n").encode("utf-16"),
    "code page": json.dumps(PLAIN | {"name": "débit"}, ensure_ascii=False).encode("cp1252"),
    "letter case": text({key.swapcase(): value for key, value in PLAIN.items()}),
    "columns": text(PLAIN | {"q": [[1], [3]], "l": [[1], [None]]}),
    "nulls in a row": text(PLAIN | {"l": [[1, None]]}),
    "upper case": text({key.upper(): value for key, value in PLAIN.items()}),
    "wrapped json": text({"name": "example", "problem": PLAIN}),
    "mat": mat(BINARY),
    "mat 4": mat(BINARY | {"A": sparse.csc_array(PLAIN["A"], dtype=float)}, format="4"),
    "mat 7.3": mat73(BINARY | {"A": sparse.csc_array(PLAIN["A"]), "lb": np.zeros((0, 0)), "name": "example"}),
    "struct": mat({"problem": BINARY | {"name": "example"}}),
    "struct 7.3": mat73({"problem": BINARY}),
    "logical sparse": mat(BINARY | {"A": sparse.csc_array(PLAIN["A"], dtype=bool)}),
    "sparse mat": mat(
        BINARY | {"A": sparse.csc_array(PLAIN["A"]), "q": np.uint8([1, 3])}, do_compression=True
    ),
    "npz": npz(BINARY | {"P": np.asfortranarray(PLAIN["P"], ">f4"), "lb": None}, np.savez_compressed),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(name, tmp_path):
    (tmp_path / "PROBLEM.DAT").write_bytes(SAVED[name])
    qp = read_qp(tmp_path / "PROBLEM.DAT")
    assert_array_equal(sparse.vstack([qp.P, qp.A]).toarray(), PLAIN["P"] + PLAIN["A"])
    assert_array_equal([qp.q, qp.l, qp.u], [[1, 3], [1, -np.inf], [np.inf, 4]])
    assert qp.r == 5


def test_inequalities_equalities_and_bounds_are_stacked():
    entries = {"P": np.eye(2), "q": [0, 0], "G": [[1, 2]], "h": np.uint8([200]), "A": [3, 4], "b": [5]}
    qp = parse_qp(npz(entries | {"lb": [0, -np.inf], "ub": None}))
    assert_array_equal(qp.A.toarray(), [[1, 2], [3, 4], [1, 0], [0, 1]])
    assert_array_equal([qp.l, qp.u], [[-np.inf, 5, 0, -np.inf], [200, 5, np.inf, np.inf]])


def test_real_mat_files_read_as_scipy_reads_them(shared):
    paths = list((shared / "data/qp").glob("*.mat"))
    assert paths
    for path in paths:
        qp, expected = read_qp(path), scipy.io.loadmat(path)
        assert (expected["P"] != qp.P).nnz == (expected["A"] != qp.A).nnz == 0
        assert_array_equal(qp.q, expected["q"].ravel())
        assert_array_equal(qp.u.clip(max=1e20), expected["u"].ravel())


def test_a_pickle_is_refused_and_never_run(tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(ValueError, match="G is a pickled object"):
        parse_qp(npz({"P": np.eye(1), "q": [1], "G": Marker()}))
    assert not (tmp_path / "ran").exists()


def test_a_stray_variable_is_mentioned():
    with pytest.warns(UserWarning, match="'gain' is ignored"):
        parse_qp(mat(BINARY | {"gain": [[1, 1]]}))


def test_unpacking_is_limited(monkeypatch):
    monkeypatch.setattr("solvers._files.entries.MAX_BYTES", 10_000)
    large = {"P": np.eye(50), "q": np.ones(50)}
    for content in (mat(large, do_compression=True), npz(large, np.savez_compressed)):
        with pytest.raises(ValueError, match="unpacks to more"):
            parse_qp(content)


BAD = {
    "q has the wrong shape": text(PLAIN | {"q": [1, 2, 3]}),
    "A has the wrong shape": text(PLAIN | {"A": [[1, 2, 3]]}),
    "rows of equal length": text(PLAIN | {"P": [[1, 0], [1]]}),
    "q contains NaN": text(PLAIN | {"q": [1, float("nan")]}),
    "l contains NaN": mat(BINARY | {"l": [np.nan, 0]}),
    "infinite entry": text(PLAIN | {"q": [1, float("inf")]}),
    "beyond the limit": text(PLAIN | {"q": [1, 1e200]}),
    "l > u at entry 1": text(PLAIN | {"l": [0, 5]}),
    "lb > ub": npz({"P": [[1]], "q": [1], "lb": [2], "ub": [1]}),
    "not convex": text(PLAIN | {"P": [[1e9, 0], [0, -1e-3]]}),
    "q is missing": text({"P": [[1]]}),
    "G is missing": text(PLAIN | {"h": [1]}),
    "A has no bounds": text({"P": [[1]], "q": [1], "A": [[1]]}),
    "unknown key 'upper'": text(PLAIN | {"upper": [1, 1]}),
    "given twice": text(PLAIN | {"Q": [1, 1]}),
    "P is given twice": b'{"P": 1, "q": 1, "P": 2}',
    "unknown key 'lowr'": text(PLAIN | {"lowr": 3}),
    "unknown key 'sense'": text(PLAIN | {"sense": "max"}),
    "unknown key 'rows'": text(PLAIN | {"rows": {"G": [1, 1], "h": 0}}),
    "unknown key 'A_ub'": npz(BINARY | {"A_ub": [[1, 1]]}),
    "L is ambiguous": mat({"P": 2, "q": 1, "A": 1, "u": 9, "L": 2}),
    "R is ambiguous": npz({"P": 2, "q": 1, "R": 2}),
    "H is ambiguous": mat({"P": 2, "q": 1, "G": 1, "H": 2}),
    "A and b are ambiguous": text({"P": 2, "q": 1, "A": 1, "b": 9, "Aeq": 1, "beq": 3}),
    "objective is ambiguous": mat({"P": 2, "q": 1, "H": 1, "f": 2}),
    "H is missing": text({"f": [1], "A": [[1]], "b": [1]}),
    "each hold a problem": mat({"first": BINARY, "second": BINARY}),
    "lb is outside the struct": mat({"problem": BINARY, "lb": 0}),
    "save -v7": b"# Created by Octave 8.4.0\n# name: P\n# type: scalar\n2\n",
    "real numbers": mat(BINARY | {"q": [1j, 0]}),
    "line 1, column 7": b'{"P": }',
    "nested too deeply": b'{"P":' + b"[" * 10**5,
    "not a MAT-file": b"",
    "damaged or cut short": b"MATLAB 7.3".ljust(124) + b"\0\2IM",
    "MAT-file is damaged": SAVED["sparse mat"][:-9],
    "archive is damaged": SAVED["npz"][:-9],
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_is_named_with_its_fault(message, tmp_path):
    (tmp_path / "bad").write_bytes(BAD[message])
    with pytest.raises(ValueError, match=f"bad: .*{message}"):
        read_qp(tmp_path / "bad")


UNPACKED = [
    SAVED["json"],
    SAVED["mat 4"],
    SAVED["struct"],
    SAVED["mat 7.3"],
    SAVED["npz"],
    mat(BINARY | {"A": sparse.csc_array(PLAIN["A"])}),
]


@pytest.mark.filterwarnings("ignore")
@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from(UNPACKED), st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 255)), max_size=3))
def test_damage_gives_a_sound_problem_or_a_message(content, changes):
    damaged = bytearray(content)
    for at, byte in changes:
        damaged[at % len(content)] = byte
    try:
        qp = parse_qp(bytes(damaged))
    except ValueError:
        return
    assert isinstance(qp, QP)
    qp.A.check_format()


# Minimise (x - 3)^2 + (y - 4)^2 with x + y <= 5 and x = y + 1; without the inequality y would be 3.
QUADPROG = {
    "H": [[2, 0], [0, 2]],
    "f": [-6, -8],
    "A": [1, 1],
    "b": 5,
    "Aeq": [1, -1],
    "beq": 1,
    "lb": [],
    "ub": [],
}
STRUCT = {{"A": "Aineq", "b": "bineq"}.get(key, key): value for key, value in QUADPROG.items()}
ANSWERS = {
    "scalar equality": (text({"P": 2, "q": 1, "Aeq": 1, "beq": 3}), [3]),
    "quadprog": (mat(QUADPROG), [3, 2]),
    "quadprog with room": (text(QUADPROG | {"b": 50}), [4, 3]),
    "quadprog's struct": (mat({"p": STRUCT | {"solver": "quadprog", "options": {"Display": "off"}}}), [3, 2]),
    "P is 0": (text({"P": 0, "q": [1, -1], "lb": -2, "ub": 3}), [-2, 3]),
    "scalar bounds in a mat": (mat({"P": 0, "q": [1, -1], "lb": -2, "ub": 3}), [-2, 3]),
    "jsonencode of one variable": (text({"P": 2, "q": 1, "A": [1, 2], "l": [None, 4], "u": [7, None]}), [2]),
    "single precision": (npz({"P": np.float32([[1, 1], [1, 1 - 2e-7]]), "q": [1, 2], "lb": 0}), [0, 0]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ANSWERS)
def test_the_problem_that_was_meant_is_solved(name):
    content, x = ANSWERS[name]
    assert_allclose(Solver(parse_qp(content)).solve().x, x, atol=1e-4)


def test_entries_keep_their_names(tmp_path):
    bounds = np.array([np.zeros(2), np.ones(3)], dtype=object)
    (tmp_path / "plant").write_bytes(mat({"mpc": {"Q": 2.0, "q": [[1, 2]], "u_bounds": bounds}}))
    entries = read_entries(tmp_path / "plant")
    assert (list(entries), float(entries["Q"])) == (["Q", "q", "u_bounds"], 2)
    assert [bound.shape for bound in entries["u_bounds"]] == [(1, 2), (1, 3)]


def test_files_that_matlab_wrote():
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    if not folder.is_dir():
        pytest.skip("SciPy is installed without its test files")
    for version in ("hdf5_7.4_GLNX86", "double_4.2c_SOL2", "double_6.1_SOL2", "double_7.4_GLNX86"):
        assert_allclose(read_entries(folder / f"test{version}.mat")["testdouble"], [np.arange(9) * np.pi / 4])
    assert read_entries(folder / "logical_sparse.mat")["sp_log_5_4"].sum() == 5


@pytest.mark.parametrize("order", "CF")
def test_a_large_matrix_of_zeros_is_never_dense(order, monkeypatch):
    monkeypatch.setattr("solvers._files.values._BLOCK", 10_000)
    A = np.asarray(np.eye(999, 1000, 1), order=order)
    content = npz({"P": np.eye(1000), "q": np.ones(1000), "A": A, "u": 1}, np.savez_compressed)
    tracemalloc.start()
    qp, peak = parse_qp(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < A.nbytes / 4
    assert_array_equal(qp.A.toarray(), A)


def test_a_reader_that_dies_leaves_a_message():
    with pytest.raises(ValueError, match="it died"):
        in_child(signal.raise_signal, signal.SIGTERM, damaged="it died")


def test_reading_beside_other_threads():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(parse_qp, SAVED["mat"]).result().r == 5


def test_what_prints_at_start_up_does_not_reach_the_answer(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; print('Welcome', flush=True); sys.stdin.read()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    test_reading_beside_other_threads()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("in_struct", [False, True])
@pytest.mark.parametrize(
    ("kind", "encoded"), [(16, "détail ".encode()), (17, "a\U0001f600b".encode("utf-16le"))]
)
def test_text_that_is_counted_in_code_units(kind, encoded, in_struct, compressed):
    """As Octave writes an accent, and MATLAB an emoji."""
    entries = BINARY | {"note": "12345678"}
    content = mat({"problem": entries} if in_struct else entries)
    content = content.replace(struct.pack("<II", 16, 8) + b"12345678", struct.pack("<II", kind, 8) + encoded)
    if kind == 17:
        content = content.replace(struct.pack("<IIii", 5, 8, 1, 8), struct.pack("<IIii", 5, 8, 1, 4))
    if compressed:
        parts = [part.getvalue()[128:] for _, part in scipy.io.matlab.varmats_from_mat(io.BytesIO(content))]
        packed = map(zlib.compress, parts)
        content = content[:128] + b"".join(struct.pack("<II", 15, len(part)) + part for part in packed)
    with pytest.raises(TypeError):
        scipy.io.loadmat(io.BytesIO(content))
    assert_array_equal(parse_qp(content).q, [1, 3])


def test_a_variable_that_cannot_be_read_fails_only_if_it_is_needed():
    def broken(name):
        return mat({name: "12345678"})[128:].replace(struct.pack("<II", 16, 8), struct.pack("<II", 9, 8))

    with pytest.warns(UserWarning, match="'label' is ignored"):
        assert parse_qp(SAVED["mat"] + broken("label")).r == 5
    with pytest.raises(ValueError, match="lb is damaged"):
        parse_qp(SAVED["mat"] + broken("lb"))
    with pytest.raises(ValueError, match="cut short"):
        parse_qp(SAVED["mat"] + mat({"label": "x" * 99})[128:-9])


def test_objects_in_a_workspace_are_known_by_name():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def string(name):
        flags, shape = element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 1, 1))
        handle = element(14, flags + shape + element(1, b"") + element(6, bytes(4)))
        names = b"".join(element(1, word) for word in (name, b"MCOS", b"string"))
        return element(14, element(6, struct.pack("<II", 17, 0)) + names + handle)

    assert parse_qp(SAVED["mat"] + string(b"name") + string(b"note")).r == 5
    with pytest.raises(ValueError, match="lb must be a matrix"):
        parse_qp(SAVED["mat"] + string(b"lb") + string(b"note"))
    with pytest.raises(ValueError, match="q is given twice"):
        parse_qp(SAVED["mat"] + mat({"q": [0, 0]})[128:])
