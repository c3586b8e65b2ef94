"""From the dual SDP to linear oracles that attain the one-step rate.

The dual solution is the Gram matrix of a worst run. Each oracle is asked once in it, so one symmetric
matrix, or one rotation-scaling, can send that question to that answer and stay in the class.
"""

import math

import numpy as np

from lmis._builder import build
from lmis._instances import STEEP, finite_slopes, inside, largest_turn, natural_slope
from lmis._model import Array, Call, F, LinearMap, OracleClass, Question, System, Vec, gain_range
from lmis._search.backends import solve
from lmis._search.compiled import Compiled
from lmis._search.sdp import unpack


def _slope(call: Call, gain: complex) -> complex:
    """The slope u/x of the linear oracle whose call multiplies by `gain`."""
    tiny = 1e-150
    direct = (1 / (gain or tiny) - 1) / float(call.step) if call.kind == "prox" else gain
    return 1 / (direct or tiny) if call.dual else direct


def _directions(v: Array, w: Array) -> Array:
    """An orthogonal matrix whose first two columns span v and w, and point along them."""
    basis, triangle = np.linalg.qr(np.column_stack([v, w]), mode="complete")
    basis[:, :2] *= np.where(np.diag(triangle) < 0, -1, 1)[: len(v)]
    return np.asarray(basis)


def _symmetric_spectrum(call: Call, cls: OracleClass, v: Array, out: Array) -> tuple[Array, list[float]]:
    """Eigenvectors and slopes. The gain is its range's centre plus a reflection from v to the rest."""
    low, high = map(float, gain_range(call, cls))
    rest = out - (low + high) / 2 * v
    reach = float(np.linalg.norm(rest) / (np.linalg.norm(v) or 1))
    if reach > (high - low) / 2 * (1 - 1e-7):  # the solver stops just inside, or just outside
        reach = (high - low) / 2
    a, b = (x / (np.linalg.norm(x) or 1) for x in (v, rest))
    sign = 1 if a @ b >= 0 else -1
    gains = [(low + high) / 2 + sign * reach * (1 if i == 0 else -1) for i in range(len(v))]
    return _directions(a + sign * b, a), [_slope(call, min(max(gain, low), high)).real for gain in gains]


def _split_image(f: OracleClass, A: LinearMap, slope: float) -> float:
    """A singular value a for which f's own slope, slope * a^2, is in its class."""
    steepest = float(f.slopes[1])
    least = float(A.min) or float(A.max) / math.sqrt(STEEP)
    return float(A.max) if slope * float(A.max) ** 2 <= steepest else max(math.sqrt(steepest / slope), least)


def _matrices(system: System, call: Call, v: Array, out: Array) -> dict[str, Array]:
    cls, own, size = system.class_of(call), system.oracle(call.of), len(v)
    natural = natural_slope(system, call.of)
    low, high = finite_slopes(own, natural)
    if isinstance(cls, F):
        basis, slopes = _symmetric_spectrum(call, cls, v, out)
        turned = 0j
    else:
        basis = _directions(v, out)
        gain = complex(*(basis[:, :2].T @ out)) / (float(np.linalg.norm(v)) or 1)
        turned = _slope(call, gain + (1 / STEEP if call.kind == "prox" and abs(gain) < 1e-5 else 0))
        slopes = [turned.real] * size
    singular = np.array([_split_image(own, system.map(call.image), s) if call.image else 1.0 for s in slopes])
    diagonal = inside(np.array(slopes) * singular**2, low, high)
    matrix = np.diag(diagonal)
    if turned:
        widest = float(largest_turn(own, diagonal[0], natural))
        matrix += np.clip(turned.imag * singular[0] ** 2, -widest, widest) * np.kron(
            np.eye(size // 2), [[0, -1], [1, 0]]
        )
    H = basis @ matrix @ basis.T
    found: dict[str, Array] = {call.of: (H + H.T) / 2 if isinstance(cls, F) else H}
    return {**found, call.image: basis * singular @ basis.T} if call.image else found


def attaining_instance(question: Question) -> dict[str, Array] | None:
    """Matrices for `norm` and the distance, if the step asks each oracle once and applies no map."""
    system = question.system
    oracles = [call.of for call in system.oracle_calls]
    if len(set(oracles)) < len(system.calls) or any(call.augmented for call in system.calls):
        return None
    if any(getattr(cls, "cohypomonotone", 0) for cls in system.classes.values()):
        return None
    compiled = Compiled(build(question))
    answer, block = solve(compiled.sdp, "clarabel", 1e-11), compiled.sdp.blocks[0]
    if answer.dual is None:
        return None
    weights, vectors = np.linalg.eigh(unpack(np.array(answer.dual[: len(block.matrix)]), block.order))
    factor = (vectors * np.sqrt(np.maximum(weights, 0)))[:, weights > 1e-8 * weights[-1]]
    if factor.shape[1] % 2 and not all(isinstance(system.oracle(name), F) for name in oracles):
        factor = np.pad(factor, ((0, 0), (0, 1)))  # rotations need an even dimension
    window = compiled.problem.window

    def value(vector: Vec) -> Array:
        return sum((float(c) * factor[i] for i, c in vector.items()), np.zeros(factor.shape[1]))

    matrices: dict[str, Array] = {}
    for call in system.calls:
        matrices |= _matrices(
            system, call, value(window.at(call.input, 0)), value(window.signals[call.name, 0])
        )
    return {name: matrices[name] for name in system.classes}
