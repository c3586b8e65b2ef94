"""The algorithms that are known by name."""

from dataclasses import dataclass, replace

from lmis._model import Algorithm, Number, Step
from solvers import steps


@dataclass(frozen=True, kw_only=True)
class Builtin(Algorithm):
    problem: str
    linear: str = ""  # when the classes allow a linear rate
    objective: str = ""  # when they allow a bound on the objective


def _relaxed_step(alpha: Number, lam: Number) -> Number:
    return alpha * lam


def _splitting(step: Step, problem: str, linear: str, objective: str = "", point: str = "") -> Builtin:
    return Builtin(
        step,
        problem=problem,
        linear=linear,
        objective=objective,
        estimate=point or None,
        residual_scale=_relaxed_step,
    )


def _primal_dual(step: Step, problem: str, point: str) -> Builtin:
    linear = "a strongly convex primal term, and g smooth"
    return Builtin(step, problem=problem, linear=linear, objective="g smooth", estimate=point)


_TWO_BLOCKS = "minimise f(x) + g(y) subject to Ax + By = c"
_EQUALITY = "minimise f(x) subject to Ax = b"
_COMPOSITE = "minimise f(x) + h(x) + g(Ax)"
_FULL_RANK = "f strongly convex and smooth, and min > 0 for A"

_TABLE = {
    "tos": _splitting(
        steps.tos,
        "minimise f(x) + g(x) + h(x)",
        "a strongly convex term, and f or g smooth",
        "f or g smooth",
        "g",
    ),
    "drs": _splitting(
        steps.drs, "minimise f(x) + g(x)", "a strongly convex term and a smooth one", "f or g smooth", "g"
    ),
    "fbs": _splitting(steps.fbs, "minimise f(x) + h(x)", "f or h strongly convex", "always", "h"),
    "proximal-point": Builtin(
        steps.proximal_point, problem="minimise f(x)", linear="f strongly convex", objective="always"
    ),
    "admm": _splitting(steps.admm, _TWO_BLOCKS, _FULL_RANK),
    "ama": _splitting(steps.ama, _TWO_BLOCKS, _FULL_RANK),
    "mm": Builtin(steps.mm, problem=_EQUALITY, linear="f smooth, and min > 0 for A"),
    "pdhg": _primal_dual(steps.pdhg, "minimise f(x) + g(Ax)", "f"),
    "condat-vu": _primal_dual(steps.condat_vu, _COMPOSITE, "f"),
    "pd3o": _primal_dual(steps.pd3o, _COMPOSITE, "f"),
    "papc": _primal_dual(steps.papc, "minimise h(x) + g(Ax)", "h"),
    "linearized-admm": Builtin(
        steps.linearized_admm, problem=_TWO_BLOCKS, linear="f strongly convex and g smooth"
    ),
    "linearized-mm": Builtin(steps.linearized_mm, problem=_EQUALITY, linear=_FULL_RANK),
    "proximal-mm": Builtin(
        steps.proximal_mm,
        problem="minimise f(x) + h(x) subject to Ax = b",
        linear="f or h strongly convex, f smooth, and min > 0 for A",
    ),
    "proximal-admm": Builtin(
        steps.proximal_admm, problem=_TWO_BLOCKS, linear="f strongly convex and g smooth"
    ),
    "fista": Builtin(steps.fista, problem="minimise f(x) + h(x)", start=lambda x: (x, x, 1), estimate="f"),
    "fama": Builtin(
        steps.fama,
        problem=_TWO_BLOCKS,
        start=lambda u: (u, u, 1),
        output=lambda u, *, f, A: f.image(A).conj.grad(-u),
    ),
    "fadmm": Builtin(steps.fadmm, problem=_TWO_BLOCKS, start=lambda u, By: (u, By, u, By, 1)),
    "fpda": Builtin(
        steps.fpda,
        problem="minimise f(x) + g(Ax)",
        start=lambda x, u: (x, u, 1),
        output=lambda x: x,
        estimate="f",
    ),
}
BUILTINS = {name: replace(entry, name=name) for name, entry in _TABLE.items()}
ALIASES = {
    "pda": "condat-vu",
    "davis-yin": "tos",
    "douglas-rachford": "drs",
    "forward-backward": "fbs",
    "chambolle-pock": "pdhg",
}
