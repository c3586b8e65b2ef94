"""QPS and MPS files mean what the format says, or are refused."""

import bz2
import gzip
import io
import lzma
import zipfile

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from solvers import read_qp

QPS = """\
* A comment
NAME          SMALL
ROWS
 N  cost
 G  least
 L  most
 E  same
COLUMNS
    x         cost      1.5            least     2.0
    x         most      -1.0
    y         cost      -2.0           least     1.0
    y         most      2.0            same      1e-10
RHS
    rhs       cost      -4.0           least     2.0
    rhs       most      6.0
RANGES
    range     most      10.0
BOUNDS
 UP bound     x         20.0
 MI bound     y
QUADOBJ
    x         x         8.0
    x         y         2.0
    y         y         10.0
ENDATA
"""
SPACED = QPS.replace("least", "le st").replace(" y  ", " y 1").replace(" y\n", " y 1\n")
LINEAR, _, PRODUCTS = QPS.partition("QUADOBJ")
SECOND_OBJECTIVE = QPS.replace(" N  cost", " N  other\n N  cost").replace("RHS", "    y  other  7\nRHS")


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def read(text, folder):
    (folder / "problem.qps").write_text(text)
    return read_qp(folder / "problem.qps")


SAVED = {
    "fixed": QPS.encode(),
    "free": "\n".join(
        " " * line.startswith(" ") + " ".join(line.split()) for line in QPS.split("\n")
    ).encode(),
    "utf-16 and crlf": QPS.replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": QPS.encode("utf-8-sig"),
    "names with spaces": QPS.replace("least", "le st").encode(),
    "both triangles": QPS.replace("QUADOBJ", "QMATRIX\n    y         x         2.0").encode(),
    "lower case": QPS.lower().encode(),
    "fortran exponent": QPS.replace("20.0", "2.0D+1").encode(),
    "fortran exponent in fixed columns": SPACED.replace("20.0", "2.0D+1").encode(),
    "carriage returns": QPS.replace("\n", "\r").encode(),
    "no indent": "\n".join(line.strip() for line in QPS.split("\n")).encode(),
    "all indented": QPS.replace("\n", "\n ").encode(),
    "no names of sets": QPS.replace("rhs", "").replace("range ", "").replace("bound", "").encode(),
    "names like keywords": QPS.replace(" x ", " RHS ").replace("most", "MAX").replace("rhs", "RHS").encode(),
    "names with $": QPS.replace(" x ", " $x ").replace("most", "$most").encode(),
    "$ comments": QPS.replace("-1.0", "-1.0  $ empty 2").replace("same\n", "same $ so\n").encode(),
    "$ comments in fixed columns": SPACED.replace("-1.0", "-1.0           $ empty column").encode(),
    "a blank name continues": QPS.replace("x         most", "          most").encode(),
    "a column in two parts": QPS.replace("    x         most      -1.0\n", "")
    .replace("RHS", " x most -1\nRHS")
    .encode(),
    "a value after MI": SPACED.replace("MI bound     y 1", "MI bound     y 1       0").encode(),
    "minimise on one line": QPS.replace("ROWS", "OBJSENSE MINIMIZE\nROWS").encode(),
    "a named objective": SECOND_OBJECTIVE.replace("ROWS", "OBJNAME\n cost\nROWS").encode(),
    "a named objective on one line": SECOND_OBJECTIVE.replace("ROWS", "OBJNAME cost\nROWS").encode(),
    "a second N row": QPS.replace(" G ", " N  other\n G ").replace("RANGES", " rhs other 9\nRANGES").encode(),
    "QSECTION": QPS.replace("QUADOBJ", "QSECTION      cost").encode(),
    "products after ENDATA": f"{LINEAR}ENDATA\nNAME  SMALL\nQUADOBJ{PRODUCTS}".encode(),
    "products before RHS": LINEAR.replace("RHS", "QUADOBJ" + PRODUCTS.replace("ENDATA", "RHS")).encode()
    + b"ENDATA",
    "gzip": gzip.compress(QPS.encode()),
    "bzip2": bz2.compress(QPS.encode()),
    "xz": lzma.compress(QPS.encode("utf-16")),
    "zip": zipped(**{"small.qps": QPS, "__MACOSX/._small.qps": "?"}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(name, tmp_path):
    (tmp_path / "SMALL.SIF").write_bytes(SAVED[name])
    qp = read_qp(tmp_path / "SMALL.SIF")
    assert_array_equal([*qp.P.toarray(), qp.q], [[8, 2], [2, 10], [1.5, -2]])
    assert_array_equal(qp.A.toarray(), [[2, 1], [-1, 2], [0, 1e-10], [1, 0], [0, 1]])
    assert_array_equal([qp.l, qp.u], [[2, -4, 0, 0, -np.inf], [np.inf, 6, 0, 20, np.inf]])
    assert qp.r == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "", "cut short"),
        ("ROWS", "OBJSENSE\n    MAX\nROWS", "maximised"),
        (" MI bound", " BV bound", "integer"),
        ("x         most", "x         mast", "mast"),
        ("y         y         10.0", "y         y         0.1", "not convex"),
        ("1e-10", "1e-14", "HiGHS reports"),
        ("20.0", "20,5", "20,5"),
        ("-1.0", "one", "one"),
        ("1.5 ", "1,5 ", "1,5"),
        ("* A comment", "*SENSE:Maximize", "maximised"),
        ("UP bound     x", "UP bound     z", "z has a bound"),
        ("ENDATA", "    y         x         2.0\nENDATA", "line 25 repeats"),
        ("QUADOBJ", "QCMATRIX   most", "quadratic constraints"),
        ("QUADOBJ", "QSECTION   most", "only the objective"),
        ("QUADOBJ", "QSECTION   cost\n y x 2", "repeats an entry"),
        ("QUADOBJ", "QMATRIX", "no equal entry across"),
        ("QUADOBJ", "QMATRIX\n y x 2\n y x 2", "repeats an entry"),
        ("ENDATA", "QMATRIX\n x x 1\nENDATA", "QMATRIX beside QUADOBJ"),
        ("x         y         2.0", "x         z         2.0", "variable z"),
        ("ROWS", "OBJSENSE MAXIMIZE\nROWS", "maximised"),
        ("ROWS", "objsense\nmaximise\nROWS", "maximised"),
        ("ENDATA", "OBJSENSE MAX\nENDATA", "maximised"),
        ("SMALL", "SMALL ( MAX)", "maximised"),
        ("ROWS", "OBJSENSE\n    -1\nROWS", "neither MIN nor MAX"),
        ("ROWS", "OBJSENCE\n    MAX\nROWS", "unknown section OBJSENCE"),
        ("ROWS", "OBJNAME most\nROWS", "no N row"),
        ("RANGES", "RANGE", "unknown section RANGE"),
        ("RANGES", "RHS", "RHS a second time"),
        ("ENDATA", "ENDATA\nBOUNDS\n UP bound y 1\nENDATA", "BOUNDS after ENDATA"),
        ("ENDATA", "SOS\n S1 set 1\nENDATA", "special ordered sets"),
        ("rhs       most", "other     most", "second set in RHS"),
        (" MI bound", " XX bound", "no bound"),
        (" MI bound     y", " UP bound     x  3", "HiGHS reports.*x"),
        (" E  same", " E  most", "repeats the row most"),
        ("x         most", "x         least", "HiGHS reports.*least"),
        ("COLUMNS", "COLUMNS\n M1 'MARKER' 'INTORG'", "integer"),
    ],
)
def test_a_fault_is_named(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(QPS.replace(old, new), tmp_path)


@pytest.mark.parametrize("kind", ["BV", "UI", "LI", "SC"])
def test_an_integer_bound_on_a_name_with_a_space(kind, tmp_path):
    with pytest.raises(ValueError, match="integer"):
        read(SPACED.replace("UP bound", f"{kind} bound"), tmp_path)


@pytest.mark.parametrize("text", [QPS, SPACED])
def test_a_negative_upper_bound_frees_the_lower_unless_that_is_given(text, tmp_path):
    text = text.replace("20.0", "-2.0")
    with pytest.warns(UserWarning, match="x has a negative UP"):
        qp = read(text, tmp_path)
    assert (qp.l[3], qp.u[3]) == (-np.inf, -2)
    qp = read(text.replace(" MI", " LO bound     x         -5.0\n MI"), tmp_path)
    assert (qp.l[3], qp.u[3]) == (-5, -2)


def test_text_outside_the_sections_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="line 26 is outside"):
        assert read(QPS + " UP bound y 1", tmp_path).u[4] == np.inf


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED["gzip"][:-9], "cut short"),
        (SAVED["xz"][:-30], "cut short"),
        (zipped(one=QPS, two=QPS), "holds 2 files"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (gzip.compress(QPS.encode() + b"\n" * 10**4), "limited to"),
    ],
    ids=["gzip", "xz", "zip", "zstd", "large"],
)
def test_a_bad_archive_is_named(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr("solvers._files.entries.MAX_TEXT_BYTES", 5000)
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_qp(tmp_path / "bad")


@settings(derandomize=True, deadline=None, max_examples=20)
@given(seed=st.integers(0, 2**32))
def test_what_highs_writes_is_read_as_it_was_built(seed, tmp_path_factory):
    rng, highs = np.random.default_rng(seed), highspy.Highs()
    intervals = np.array([[-np.inf, -2], [-3, np.inf], [-4, -1], [2, 2], [0, 5], [-np.inf, 0], [0, np.inf]])
    rows, columns = intervals[rng.integers(7, size=3)], intervals[rng.integers(7, size=4)]
    A, q = rng.integers(-1, 2, (3, 4)) / 8, rng.integers(-2, 3, 4) / 4
    highs.silent()
    for row in rows:
        highs.addRow(*row, 0, [], [])
    for cost, bounds, entries in zip(q, columns, A.T, strict=True):
        highs.addCol(cost, *bounds, 3, np.arange(3), entries)
    path = tmp_path_factory.mktemp("highs") / "written.mps"
    highs.writeModel(str(path))
    qp = read_qp(path)
    assert_array_equal(np.vstack([qp.A.toarray()[:3], qp.q]), np.vstack([A, q]))
    assert_array_equal(np.transpose([qp.l, qp.u]), np.vstack([rows, columns]))


def test_a_decimal_comma_in_fixed_columns(tmp_path):
    (tmp_path / "bad.qps").write_bytes(SAVED["names with spaces"].replace(b"20.0", b"20,5"))
    with pytest.raises(ValueError, match="line 19"):
        read_qp(tmp_path / "bad.qps")
