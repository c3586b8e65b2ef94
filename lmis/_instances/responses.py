"""What a step does when every oracle is linear. Leading axes hold a batch of instances."""

import numpy as np

from lmis._model import Array, Call, LinearMap, Number, System, Vec

_HUGE = 1e150  # stands in for an entry that overflowed; it can still be squared


def _floats(number: Number | Array) -> float | Array:
    """A step's number, or an array of them if several steps are taken at once."""
    return number if isinstance(number, np.ndarray) else float(number)


def _transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def state_sizes(system: System, matrices: dict[str, Array]) -> list[int]:
    sizes = {}
    for name, matrix in matrices.items():
        if isinstance(system.classes[name], LinearMap):
            sizes[system.spaces[name + ".out"]], sizes[system.spaces[name + ".in"]] = matrix.shape[-2:]
        else:
            sizes[system.spaces[name]] = matrix.shape[-1]
    return [sizes.get(system.spaces[state], 1) for state in system.states]


def call_matrix(call: Call, matrices: dict[str, Array]) -> Array:
    """The matrix of a call's map, or the Hessian of the function that it asks."""
    H = matrices[call.of]
    if call.kind == "map":
        return _transposed(H) if call.dual else H
    if call.image:
        inverse = np.linalg.inv(matrices[call.image])
        return _transposed(inverse) @ H @ inverse
    if call.augmented:
        name, weight = call.augmented
        A = matrices[name]
        return np.asarray(H + _floats(weight) * _transposed(A) @ A)
    return H


def _searched(H: Array, x: Array, directions: list[Array]) -> Array:
    """The minimiser of x'Hx over x plus the directions' span, column by column. It is not linear."""
    D = np.stack(directions, axis=-1).swapaxes(-2, -3)  # column, coordinate, direction
    DH, columns = _transposed(D) @ H[..., None, :, :], _transposed(x)[..., None]
    return _transposed((columns - D @ np.linalg.pinv(DH @ D) @ DH @ columns)[..., 0])


def respond(
    step: System, matrices: dict[str, Array], values: dict[str, Array], probes: bool = False
) -> list[Array]:
    """What a step returns when each oracle is linear. `values` holds the states, and gains every output."""
    *batch, _, columns = next(iter(values.values())).shape

    def combine(combination: Vec, size: int) -> Array:
        parts = [_floats(c) * values[name] for name, c in combination.items() if name in values]
        return sum(parts[1:], parts[0]) if parts else np.zeros((*batch, size, columns))

    for call in step.calls_with_probes() if probes else step.calls:
        H, t = call_matrix(call, matrices), _floats(call.step)
        v, eye = combine(call.input, H.shape[-1]), np.eye(H.shape[-1])
        if call.kind == "prox" and call.dual:
            values[call.name] = v - t * np.linalg.solve(H + t * eye, v)
        elif call.kind == "prox":
            values[call.name] = np.linalg.solve(eye + t * H, v)
        elif call.kind == "line_search":
            values[call.name] = _searched(H, v, [combine(each, H.shape[-1]) for each in call.directions])
        elif call.dual and call.kind != "map":
            values[call.name] = np.linalg.solve(H, v)
        else:
            values[call.name] = H @ v
        if call.augmented:
            name, _ = call.augmented
            A = matrices[name]
            values[call.name + ".A"] = A @ values[call.name]
            values[call.name + ".AA"] = _transposed(A) @ values[call.name + ".A"]
    sizes = [values[state].shape[-2] for state in step.states]
    return [combine(formula, sizes[min(i, len(sizes) - 1)]) for i, formula in enumerate(step.next)]


def unit_states(system: System, matrices: dict[str, Array]) -> dict[str, Array]:
    """Each state's rows of the identity matrix."""
    sizes = state_sizes(system, matrices)
    batch = next(iter(matrices.values())).shape[:-2]
    identity = np.broadcast_to(np.eye(sum(sizes)), (*batch, sum(sizes), sum(sizes)))
    return dict(zip(system.states, np.split(identity, np.cumsum(sizes)[:-1], axis=-2), strict=True))


def iteration_matrix(system: System, matrices: dict[str, Array]) -> Array:
    """The matrix of one step when each oracle is linear."""
    return np.concatenate(respond(system, matrices, unit_states(system, matrices)), axis=-2)


def is_linear_on_quadratics(system: System) -> bool:
    """Whether `iteration_matrix` means anything. A line search chooses its step by the state."""
    return all(call.kind != "line_search" for call in system.calls)


def squared_rates(steps: Array, one_step: bool = False) -> Array:
    steps = np.nan_to_num(steps, nan=0, posinf=_HUGE, neginf=-_HUGE)
    sizes = np.linalg.svdvals(steps) if one_step else np.abs(np.linalg.eigvals(steps))
    return np.asarray(sizes.max(axis=-1) ** 2)
