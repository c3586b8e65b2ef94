import io
import json
import os

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from solvers import QP, read_qp
from solvers._files import qp_from_entries
from solvers._files.entries import parse_entries

PLAIN = {"P": [[2, 1], [1, 2]], "q": [1, 3], "r": 5, "A": [[1, 1], [0, 0]], "l": [1, None], "u": [1e20, 4]}
BINARY = PLAIN | {"l": [1, -1e20]}


def parse_qp(content):
    return qp_from_entries(parse_entries(content))


def mat(entries, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, entries, **options)
    return file.getvalue()


def npz(entries, save=np.savez):
    file = io.BytesIO()
    save(file, **entries)
    return file.getvalue()


def text(entries):
    return json.dumps(entries).encode()


SAVED = {
    "json": text(PLAIN),
    "byte-order mark": json.dumps(PLAIN).encode("utf-8-sig"),
    "utf-16 and crlf": json.dumps(PLAIN, indent=1).replace("\n", "\r\n").encode("utf-16"),
    "code page": json.dumps(PLAIN | {"name": "débit"}, ensure_ascii=False).encode("cp1252"),
    "letter case": text({key.swapcase(): value for key, value in PLAIN.items()}),
    "columns": text(PLAIN | {"q": [[1], [3]], "l": [[1], [None]]}),
    "mat": mat(BINARY),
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


UNPACKED = [SAVED["json"], SAVED["npz"], mat(BINARY | {"A": sparse.csc_array(PLAIN["A"])})]


@pytest.mark.filterwarnings("ignore")
@settings(derandomize=True, deadline=None, max_examples=150)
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
