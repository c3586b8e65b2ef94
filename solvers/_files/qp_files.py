"""Quadratic programs from .mat, .npz and .json files."""

import json
import math
import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from solvers._files.mat_file import is_mat_file, read_mat
from solvers._files.npz_file import read_npz
from solvers._linalg import Matrix, Vector, as_matrix, as_vector, check_bounds, identity, stack
from solvers._problems import QP, as_bound

MAX_BYTES = 10**9
MAX_JSON_BYTES = 10**8
MAX_ROWS = 10**7
_KEYS = {key.lower(): key for key in ("P", "q", "r", "A", "l", "u", "G", "h", "b", "lb", "ub")}
_NOTES = {"name", "source", "note", "comment", "description", "licence", "license", "n", "m"}


def read_qp(path: str | os.PathLike[str]) -> QP:
    """Read P, q, r with l <= Ax <= u, or with Gx <= h, Ax = b and lb <= x <= ub.

    The rows of the QP are those of G, then of A, then one for each variable if lb or ub is given.
    """
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size or MAX_JSON_BYTES  # a pipe has no size
            if size > MAX_BYTES:
                raise ValueError("the file is larger than the limit of 1 GB")
            return parse_qp(file.read(size + 1))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def parse_qp(content: bytes) -> QP:
    """The format is told by the content, whatever the file is called."""
    entries: Iterable[tuple[str, Any]]
    if content.startswith(b"PK"):
        entries = read_npz(content, _wanted, MAX_BYTES)
    elif is_mat_file(content):
        entries = read_mat(content, _wanted, MAX_BYTES)
    else:
        entries = _read_json(content)
    data: dict[str, Any] = {}
    for name, value in entries:
        key = _KEYS[name.strip().lower()]
        if key in data:
            raise ValueError(f"{key} is given twice (letter case is ignored); keep one")
        if max(getattr(value, "shape", ()), default=0) > MAX_ROWS:
            raise ValueError(f"{key} has more than the limit of {MAX_ROWS:,} rows or columns")
        data[key] = value
    if "P" not in data:
        raise ValueError("P is missing; a problem needs P and q (for a linear program, P is null or zero)")
    if "q" not in data:
        raise ValueError("q is missing; a problem needs P and q")
    return _assemble({key: value for key, value in data.items() if not _is_empty(value)})


def _is_key(name: str) -> bool:
    return name.strip().lower() in _KEYS


def _wanted(name: str) -> bool:
    """A saved workspace holds other variables too, but one of them may be a misnamed constraint."""
    if not _is_key(name) and name.strip().lower() not in _NOTES | {""}:
        warnings.warn(f"{name!r} is ignored; the keys are {', '.join(_KEYS.values())}", stacklevel=2)
    return _is_key(name)


def _is_empty(value: Any) -> bool:
    return value is None or (
        value in ([], [[]]) if isinstance(value, list) else 0 in getattr(value, "shape", ())
    )


class _Pairs(list[tuple[str, Any]]):
    """A JSON object, with any repeated keys."""


def _read_json(content: bytes) -> list[tuple[str, Any]]:
    if len(content) > MAX_JSON_BYTES:
        raise ValueError("JSON is limited to 100 MB; save the problem as .mat or .npz")
    # Only notes can hold other than ASCII, so a legacy code page does no harm.
    text = content.decode(json.detect_encoding(content), errors="replace")
    if not text.lstrip().startswith("{"):
        raise ValueError("this is not a MAT-file (versions 5 to 7), an .npz archive or a JSON object")
    try:
        pairs: _Pairs = json.loads(text, object_pairs_hook=_Pairs, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    for name, value in pairs:
        # A misspelt bound that was skipped would change the problem without a word.
        if not _is_key(name) and name.strip().lower() not in _NOTES and isinstance(value, list):
            raise ValueError(f"unknown key {name!r}; the keys are {', '.join(_KEYS.values())}")
    return [(name, value) for name, value in pairs if _is_key(name)]


def _assemble(data: dict[str, Any]) -> QP:
    if "P" not in data and "q" not in data:
        raise ValueError("P and q are both empty, so there are no variables")
    P = as_matrix("P", data["P"]) if "P" in data else None
    if P is not None and P.shape[0] != P.shape[1]:
        raise ValueError(f"P has the wrong shape {P.shape}: it must be square")
    q = as_vector("q", data.get("q", 0.0), None if P is None else P.shape[0])
    n = len(q)
    if "b" in data and data.keys() & {"l", "u"}:
        raise ValueError("A has both b and l or u; give Ax = b or l <= Ax <= u, not both")
    blocks: list[tuple[Matrix, Vector, Vector]] = []
    for name, bounds in (("G", (None, "h")), ("A", ("b", "b") if "b" in data else ("l", "u"))):
        given = [bound for bound in bounds if bound in data]
        if name in data and not given:
            raise ValueError(f"{name} has no bounds; give {'h' if name == 'G' else 'l and u, or b'}")
        if given and name not in data:
            raise ValueError(f"{given[0]} bounds the rows of {name}, but {name} is missing")
        if given:
            blocks.append(_bounded(as_matrix(name, data[name], n), data, *bounds))
    if data.keys() & {"lb", "ub"}:
        blocks.append(_bounded(identity(n), data, "lb", "ub"))
    if not blocks:
        return QP(P, q, r=data.get("r", 0.0))
    rows, lower, upper = zip(*blocks, strict=True)
    return QP(P, q, stack(list(rows)), np.concatenate(lower), np.concatenate(upper), data.get("r", 0.0))


def _bounded(rows: Matrix, data: dict[str, Any], low: str | None, high: str) -> tuple[Matrix, Vector, Vector]:
    lower = as_bound(low or "", data.get(low or ""), rows.shape[0], -math.inf)
    upper = as_bound(high, data.get(high), rows.shape[0], math.inf)
    check_bounds(lower, upper, (low or "the lower bound", high))
    return rows, lower, upper
