"""Fuzz the problem-file readers: python tests/fuzz/problem_files.py CORPUS -max_total_time=120

Any input must give a problem or a ValueError, and a problem must survive a short solve.
An empty CORPUS folder is seeded with one file of each format.
"""

import io
import json
import sys
import warnings
import zipfile
from pathlib import Path

import atheris
import numpy as np
import scipy.io
import scipy.sparse

with atheris.instrument_imports(include=["solvers"]):
    from solvers import Solver
    from solvers._files import qp_from_entries
    from solvers._files.entries import parse_entries


def seeds():
    P, A = np.array([[2.0, 1], [1, 2]]), np.array([[1.0, 1], [1, 0]])
    bounded = {"P": P, "q": np.ones(2), "r": np.ones(1), "A": A, "l": np.zeros(2), "u": np.array([1, 1e20])}
    yield json.dumps({key: value.tolist() for key, value in bounded.items()}).encode()
    yield b"NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 2\nRHS\n b r 1\nQUADOBJ\n x x 2\nENDATA\n"
    for options in ({}, {"do_compression": True}, {"format": "4"}):
        file = io.BytesIO()
        scipy.io.savemat(file, bounded | {"A": scipy.sparse.csc_array(A)}, **options)
        yield file.getvalue()
    for save in (np.savez, np.savez_compressed):
        file = io.BytesIO()
        save(file, P=P, q=np.ones(2), G=A, h=np.ones(2, np.uint8), A=None, b=None, lb=np.zeros(2), ub=None)
        yield file.getvalue()
    for array in (P, np.array(None)):
        file = io.BytesIO()
        np.save(file, array)
        yield file.getvalue()


def zipped(member):
    """A mutated archive fails its checksum, so members are mutated alone and then packed."""
    file, q = io.BytesIO(), io.BytesIO()
    np.save(q, np.ones(2))
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("P.npy", member)
        archive.writestr("q.npy", q.getvalue())
    return file.getvalue()


def check(content):
    try:
        qp = qp_from_entries(parse_entries(zipped(content) if content.startswith(b"\x93NUMPY") else content))
        if max(qp.A.shape) < 50:
            Solver(qp, max_iterations=20).solve()
    except ValueError:
        pass


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    if not any(corpus.iterdir()):
        for number, seed in enumerate(seeds()):
            (corpus / f"seed{number}").write_bytes(seed)
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
