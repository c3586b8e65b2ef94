"""Running a step function on arrays."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from solvers._functions import as_function, is_oracle
from solvers._linalg import as_sparse


def _prepared(value: Any) -> Any:
    if sparse.issparse(value):
        return as_sparse(value)
    return as_function(value) if is_oracle(value) else value


def iterate(step: Callable[..., Any], start: Any, /, **keywords: Any) -> Iterator[Any]:
    """Yield the states that follow `start`, without end.

    `start` is an array, or a tuple of arrays for a step with several states, and each state comes
    in the same form. The keywords go to `step`. An object with only `prox` or `grad` gains `conj`,
    `image` and `augmented` on the way.
    """
    advance = partial(step, **{name: _prepared(value) for name, value in keywords.items()})
    if not isinstance(start, tuple):
        state = np.asarray(start, dtype=float)
        while True:
            state = advance(state)
            yield state
    states = tuple(np.asarray(part, dtype=float) for part in start)
    while True:
        following = advance(*states)
        states = tuple(following) if isinstance(following, tuple | list) else (following,)
        yield states
