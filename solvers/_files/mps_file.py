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
_NO_LIMITS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}


def _has_section(text: str, name: str) -> bool:
    return bool(re.search(rf"^[ \t]*{name}\s*$", text, re.IGNORECASE | re.MULTILINE))


def is_mps(text: str) -> bool:
    return _has_section(text, "ROWS")


def read_mps(text: str) -> dict[str, Any]:
    if not _has_section(text, "ENDATA"):
        raise ValueError("the MPS file is cut short: it has no ENDATA line")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.mps")  # HiGHS goes by the suffix
        path.write_bytes(text.replace("\r\n", "\n").encode(errors="surrogateescape"))
        return in_child(_read, path, damaged="the MPS file is damaged")


def _read(path: Path) -> dict[str, Any]:
    import highspy

    highs, log = highspy.Highs(), path.with_suffix(".log")
    for option, value in (_NO_LIMITS | {"log_file": str(log)}).items():
        highs.setOptionValue(option, value)
    status = highs.readModel(str(path))
    faults = re.findall(r"^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"), re.MULTILINE)
    faults = [fault for fault in faults if not _HARMLESS.search(fault)]
    if faults or status == highspy.HighsStatus.kError:
        fault = " ".join(faults[0].replace(str(path), "").split()) if faults else "it is damaged"
        raise Refusal(f"the MPS file cannot be read as written; HiGHS reports: {fault}")
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    if any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_):
        raise Refusal("the problem has integer or semi-continuous variables, so it is not a convex QP")
    if lp.sense_ == highspy.ObjSense.kMaximize:
        raise Refusal("the objective is to be maximised; negate it and remove OBJSENSE, as a QP is minimised")
    rows, n = lp.a_matrix_, lp.num_col_
    P = sparse.csc_array((n, n))
    if hessian.dim_:
        triangle = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(n, n))
        P = triangle + sparse.tril(triangle, -1).T
    A = sparse.csc_array((rows.value_, rows.index_, rows.start_), shape=(lp.num_row_, n))
    vectors = {
        "q": lp.col_cost_,
        "l": lp.row_lower_,
        "u": lp.row_upper_,
        "lb": lp.col_lower_,
        "ub": lp.col_upper_,
    }
    return {"P": P, "A": A, "r": lp.offset_} | {name: np.array(vector) for name, vector in vectors.items()}
