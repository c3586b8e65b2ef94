"""QPS and MPS files mean what the format says, or are refused."""

import numpy as np
import pytest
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
}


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
        ("QUADOBJ", "QCMATRIX   most", "HiGHS reports"),
    ],
)
def test_a_fault_is_named(old, new, message, tmp_path):
    (tmp_path / "bad.qps").write_text(QPS.replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_qp(tmp_path / "bad.qps")


def test_a_decimal_comma_in_fixed_columns(tmp_path):
    (tmp_path / "bad.qps").write_bytes(SAVED["names with spaces"].replace(b"20.0", b"20,5"))
    with pytest.raises(ValueError, match="line 19"):
        read_qp(tmp_path / "bad.qps")
