"""QPS and MPS files, in fixed or free format. They are checked here, and HiGHS builds their problem."""

import re
import tempfile
import warnings
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from scipy import sparse

from solvers._files.child import in_child
from solvers._files.mps_cards import Fault, Section, read_sections
from solvers._files.mps_checks import MAXIMISED, Checked, check_sense
from solvers._files.values import Entries, Refusal

_NO_LIMITS = {"small_matrix_value": 1e-12, "large_matrix_value": np.inf, "infinite_cost": np.inf}


def is_mps(text: str) -> bool:
    return bool(re.search(r"(^|[\r\n])[ \t]*ROWS[ \t]*($|[\r\n$])", text, re.IGNORECASE))


def read_mps(text: str) -> Entries:
    if re.search(r"(^|[\r\n])\*SENSE: *Max", text, re.IGNORECASE):  # PuLP says so in a comment
        raise ValueError(MAXIMISED)
    sections = read_sections(text)
    check_sense(sections)
    checked = _in_either_format(sections)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.mps")  # HiGHS goes by the suffix
        with path.open("w", encoding="ascii") as file:
            file.writelines(f"{line}\n" for line in checked.lines())
        entries = in_child(_read, path, damaged="the MPS file is damaged")
    if checked.remarks:
        first, *others = checked.remarks
        warnings.warn(f"{first} (and {len(others)} more such remarks)" if others else first, stacklevel=2)
    return entries


def _in_either_format(sections: dict[str, Section]) -> Checked:
    """A file in the fixed format is in the free one too, unless a name is blank or has a space."""
    faults = []
    for fixed in (False, True):
        try:
            return Checked(sections, fixed=fixed)
        except Fault as fault:
            faults.append(fault)
    raise max(faults, key=lambda fault: fault.line)  # the format that fits for longer is the likelier


def _read(path: Path) -> Entries:
    import highspy

    highs, log = highspy.Highs(), path.with_suffix(".log")
    for option, value in (_NO_LIMITS | {"log_file": str(log)}).items():
        highs.setOptionValue(option, value)
    status = highs.readModel(str(path))
    # HiGHS warns when it skips or alters an entry.
    faults = re.findall(r"^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"), re.MULTILINE)
    if faults or status == highspy.HighsStatus.kError:
        fault = " ".join(faults[0].replace(str(path), "").split()) if faults else "it is damaged"
        raise Refusal(f"the MPS file cannot be read as written; HiGHS reports: {unquote(fault)}")
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    rows, n = lp.a_matrix_, lp.num_col_
    P = sparse.csc_array((n, n))
    if hessian.dim_:
        triangle = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), shape=(n, n))
        P = triangle + sparse.tril(triangle, -1).T
    return {
        "P": P,
        "q": np.array(lp.col_cost_),
        "r": lp.offset_,
        "A": sparse.csc_array((rows.value_, rows.index_, rows.start_), shape=(lp.num_row_, n)),
        "l": np.array(lp.row_lower_),
        "u": np.array(lp.row_upper_),
        "lb": np.array(lp.col_lower_),
        "ub": np.array(lp.col_upper_),
    }
