"""In: a problem file. Out: its named arrays, or the `QP` that they describe."""

from solvers._files.qp_files import read_qp

__all__ = ["read_qp"]
