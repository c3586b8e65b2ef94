"""What a budget asks of an MPC: its matrices, its ranges, and what to change if it has no linear rate."""

import numpy as np

from solvers._control import MPC, Form
from solvers._linalg import Vector
from solvers._problems import QP


def condensed_qp(mpc: MPC) -> QP | None:
    """The matrices of the condensed form in floating point, unless they are too many or too large."""
    try:
        form = Form(mpc._model, condensed=True)
    except ValueError:
        return None
    return form.template.updated(l=mpc._model.bounds[0], u=mpc._model.bounds[1])


def parameter_ranges(mpc: MPC) -> dict[str, Vector]:
    """The two ends for each of x0, x_ref, u_ref, u_prev and w, in that order."""
    (_, n, m), limits = mpc._model.sizes, mpc._model.limits
    if "x0" not in mpc._ranges:
        raise ValueError(
            "x0_range is missing: a tolerance holds for a range of states, so give x0_range = (lower, upper)"
        )
    applied = np.array([limits.u.bounds[0].min(axis=0), limits.u.bounds[1].max(axis=0)])
    matters = mpc._model.terms[:, -m:].nnz or np.isfinite(limits.du.bounds).any()
    if not np.isfinite(applied).all():
        if matters and "u_prev" not in mpc._ranges:
            raise ValueError(
                "u_prev ranges over u_bounds, which is unbounded; bound it, or give u_prev_range"
            )
        applied = np.zeros((2, m))
    nowhere = np.zeros((2, n))
    return {"x0": nowhere, "x_ref": nowhere, "u_ref": np.zeros((2, m)), "u_prev": applied, "w": nowhere} | {
        name: ends.copy() for name, ends in mpc._ranges.items()
    }


def remedy(mpc: MPC, *, for_c: bool = False) -> str:
    """What to change in an MPC that has no linear rate."""
    hard = [each.name for each in mpc._model.limits if each.name != "u_bounds" and each.is_hard.any()]
    if not hard:
        return "try a shorter horizon, a larger R, or a smaller weight on the soft limits"
    if for_c and mpc._fallback:
        return "try a shorter horizon, a larger R, or a smaller weight for fallback or the soft limits"
    weights = dict.fromkeys("du_soft=1000" if name == "du_bounds" else "soft=1000" for name in hard)
    if mpc._fallback:
        keep = f"fallback relaxes the hard {' and '.join(hard)} in the C alone, so use codegen"
    else:
        keep = (
            f"for C code, keep the hard {' and '.join(hard)} and add fallback=true, "
            "which relaxes them only when it must"
        )
    return (
        f"{keep}. Or make them soft, with {' and '.join(weights)} or another weight: soft limits keep a "
        "linear rate if R is positive definite, but the plan then exceeds them whenever that pays"
    )
