"""QPS and MPS files, in fixed or free format, which HiGHS reads."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from solvers._files.child import in_child
from solvers._files.values import Refusal

# HiGHS warns when it skips or alters an entry. These warnings alone leave the problem as it is.
_HARMLESS = re.compile("fixed format|with spaces", re.IGNORECASE)
_MAXIMISED = "the objective is to be maximised, but a QP is minimised; negate it, and remove its sense"
_NUMBER = re.compile(r"([+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)?", re.IGNORECASE)
_NO_LIMITS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}


def _has_section(text: str, name: str) -> bool:
    return bool(re.search(rf"^[ \t]*{name}\s*$", text, re.IGNORECASE | re.MULTILINE))


def is_mps(text: str) -> bool:
    return _has_section(text, "ROWS")


def read_mps(text: str) -> dict[str, Any]:
    if not _has_section(text, "ENDATA"):
        raise ValueError("the MPS file is cut short: it has no ENDATA line")
    if re.search(r"^\*SENSE:Max", text, re.IGNORECASE | re.MULTILINE):  # PuLP says so in a comment
        raise ValueError(_MAXIMISED)
    if re.search(r"^rows", text, re.MULTILINE):
        text = text.upper()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.mps")  # HiGHS goes by the suffix
        path.write_bytes(text.replace("\r\n", "\n").encode(errors="surrogateescape"))
        return in_child(_read, path, damaged="the MPS file is damaged")


def _check_lines(text: str, *, fixed: bool) -> set[str]:
    """Refuses what HiGHS would misread without a warning, and returns the names in COLUMNS."""
    section, columns, products = "", set(), set()
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or line[0] == "*":
            continue
        if not line[0].isspace() and (len(words) == 1 or words[0].upper() in ("QSECTION", "OBJSENSE")):
            section = words[0].upper()
            continue
        if fixed and section:
            words = [line[4:12].strip(), line[14:22].strip()]
            if not all(_NUMBER.fullmatch(field.strip()) for field in (line[22:38], line[47:61])):
                raise Refusal(f"line {number} of the MPS file has no plain number in its fixed columns")
        if section == "COLUMNS":
            columns.add(words[0])
        elif section == "QUADOBJ":
            if frozenset(words[:2]) in products:
                raise Refusal(f"line {number} repeats an entry; QUADOBJ takes one triangle, and QMATRIX both")
            products.add(frozenset(words[:2]))
    return columns


def _read(path: Path) -> dict[str, Any]:
    import highspy

    highs, log, text = highspy.Highs(), path.with_suffix(".log"), path.read_text("utf-8", "replace")
    for option, value in (_NO_LIMITS | {"log_file": str(log)}).items():
        highs.setOptionValue(option, value)
    status = highs.readModel(str(path))
    reports = re.findall(r"^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"), re.MULTILINE)
    faults = [fault for fault in reports if not _HARMLESS.search(fault)]
    if _has_section(text, "QUADOBJ"):
        faults = [fault for fault in faults if "Assumes QUADOBJ" not in fault]
    if faults or status == highspy.HighsStatus.kError:
        fault = " ".join(faults[0].replace(str(path), "").split()) if faults else "it is damaged"
        raise Refusal(f"the MPS file cannot be read as written; HiGHS reports: {fault}")
    columns = _check_lines(text, fixed=bool(reports))  # the harmless reports are of the fixed format
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise Refusal("the problem has integer or semi-continuous variables, so it is not a convex QP")
    if lp.sense_ == highspy.ObjSense.kMaximize:
        raise Refusal(_MAXIMISED)
    rows, n = lp.a_matrix_, lp.num_col_
    P = sparse.csc_array((n, n))
    if hessian.dim_:
        triangle = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(n, n))
        P = triangle + sparse.tril(triangle, -1).T
    for name, curvature in zip(lp.col_names_, P.diagonal(), strict=True):
        if name not in columns and not curvature:
            raise Refusal(f"{name} has a bound, but is not in COLUMNS; correct its name, or add it there")
    A = sparse.csc_array((rows.value_, rows.index_, rows.start_), shape=(lp.num_row_, n))
    vectors = {
        "q": lp.col_cost_,
        "l": lp.row_lower_,
        "u": lp.row_upper_,
        "lb": lp.col_lower_,
        "ub": lp.col_upper_,
    }
    return {"P": P, "A": A, "r": lp.offset_} | {name: np.array(vector) for name, vector in vectors.items()}
