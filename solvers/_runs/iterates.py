"""Running a step function on arrays."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from solvers._functions import as_function, is_oracle
from solvers._linalg import COMPLEX, Given, Vector, as_operator, as_sparse, has_adjoint
from solvers._methods import State


def _prepared(name: str, value: Given) -> object:
    if is_oracle(value):
        return as_function(value)
    if getattr(getattr(value, "dtype", None), "kind", "") == "c":
        raise ValueError(f"{name} {COMPLEX}")
    if hasattr(value, "matvec") and hasattr(value, "shape") and has_adjoint(aslinearoperator(value)):
        as_operator(name, value)
    return as_sparse(value) if sparse.issparse(value) else value


def _array(start: Given) -> Vector:
    if np.iscomplexobj(start):
        raise ValueError(f"the start {COMPLEX}")
    return np.asarray(start, dtype=float)


def _wants_counter(step: Callable[..., State]) -> bool:
    try:
        k = inspect.signature(step).parameters.get("k")
    except (TypeError, ValueError):
        return False
    return k is not None and k.kind is k.KEYWORD_ONLY and k.default is k.empty


def _check_shapes(start: tuple[State, ...], first: tuple[State, ...]) -> None:
    """A column plus a vector is a matrix to NumPy, and the run would go on with it."""
    for before, after in zip(map(np.shape, start), map(np.shape, first), strict=False):
        if before and len(after) > 1 and after != before:
            raise ValueError(
                f"one step turned a state of shape {before} into one of shape {after}, as happens when a "
                "column meets a flat vector; flatten the start and the keywords' vectors with ravel()"
            )


def iterate(step: Callable[..., State], start: Given, /, **keywords: Given) -> Iterator[State]:
    """Yield the states that follow `start`, without end.

    `start` is an array, or a tuple for a step with several states, and each state comes in the same
    form. A number in the tuple, such as FISTA's t, stays a float. The keywords go to `step`, and a
    required keyword `k` that is not given counts the steps from 0. An object with only `prox` or `grad`
    gains `conj`, `image`, `augmented`, `m` and `L` on the way, and `T(x)` means `T.grad(x)`.

    For example, `next(iterate(steps.fista, (x, x, 1), f=L1Norm(), h=h, alpha=1 / h.L))` is one step.
    """
    advance = partial(step, **{name: _prepared(name, value) for name, value in keywords.items()})
    counted = "k" not in keywords and _wants_counter(step)
    several = isinstance(start, tuple)
    states: tuple[State, ...] = tuple(map(_array, start if several else (start,)))
    if several:
        states = tuple(part if part.ndim else float(part) for part in states)
    for k in count():
        following = advance(*states, k=k) if counted else advance(*states)
        following = tuple(following) if several and isinstance(following, tuple | list) else (following,)
        if not k:
            _check_shapes(states, following)
        states = following
        yield states if several else states[0]
