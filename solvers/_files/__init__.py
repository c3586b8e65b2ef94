"""In: a problem file. Out: its named values, or the `QP` that they describe."""

from solvers._files.entries import read_entries
from solvers._files.qp_files import qp_from_entries, read_qp
from solvers._files.values import NOTES, Entries, Unreadable, Value, Workspace

__all__ = [
    "NOTES",
    "Entries",
    "Unreadable",
    "Value",
    "Workspace",
    "qp_from_entries",
    "read_entries",
    "read_qp",
]
