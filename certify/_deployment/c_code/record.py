"""The file that ties the C to its problem, for `verify`. docs/formats.md has its format."""

import json

import numpy as np

from certify._deployment.c_code.prose import limit_lines
from certify._deployment.deadline import Design

FORMAT = 1


def _plain(array: np.ndarray | float) -> object:
    """Lists of numbers, with null for an infinity."""
    return np.where(np.isfinite(array), np.asarray(array, object), np.asarray(None)).tolist()


def _once_if_constant(by_step: np.ndarray) -> object:
    return _plain(by_step[0] if (by_step == by_step[0]).all() else by_step)


def _problem(design: Design) -> dict[str, object]:
    """As the arguments of `MPC`, in one spelling each."""
    mpc, model = design.situation.mpc, design.rows.problem.model
    plant, limits = model.plant, model.limits
    problem = {"A": _once_if_constant(plant.A), "B": _once_if_constant(plant.B), "horizon": mpc.horizon}
    problem["control_horizon"] = model.blocks.tolist()
    problem |= {
        name: _plain(each) for name, each in model.stage_weights._asdict().items() if each is not None
    }
    if len(plant.C):
        problem |= {"C": _plain(plant.C), "D": _plain(plant.D)}
    for limit in limits:
        if np.isfinite(limit.given).any():
            problem[limit.name] = [_once_if_constant(side) for side in limit.given]
    problem["soft"], problem["du_soft"] = (
        _plain(np.append(limits.x.soft, limits.y.soft)),
        _plain(limits.du.soft),
    )
    problem["fallback"] = True if mpc._fallback == "chosen" else mpc._fallback or False
    problem["preview"] = mpc._preview
    problem["price"] = _once_if_constant(
        mpc._given(0.0, price=design.situation.keywords.get("price", 0.0)).price
    )
    return problem | {f"{name}_range": _plain(ends) for name, ends in design.ranges.named.items()}


def _rows(design: Design) -> list[dict[str, object]]:
    rows, hard = [], design.constants.hard
    for i, (row, scale) in enumerate(zip(design.rows.kept, design.folded.scales, strict=True)):
        entries: dict[str, object] = {
            **row.label._asdict(),
            "scale": str(scale),
            "weight": _plain(row.weight),
        }
        rows.append(entries | {"moved_by": hard.moved_by[i].item()} if hard else entries)
    return rows


def _laid_out(value: object, depth: int, indent: str = "") -> str:
    """JSON with a line for each entry of the first `depth` levels."""
    inner = indent + " "
    if depth and isinstance(value, dict):
        lines = [
            f"{inner}{json.dumps(key)}: {_laid_out(each, depth - 1, inner)}" for key, each in value.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if depth and isinstance(value, list):
        return "[\n" + ",\n".join(inner + json.dumps(each) for each in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def record(design: Design) -> str:
    step = design.folded.step
    document = {
        "format": FORMAT,
        "tol": float(design.tol) if float(design.tol) == design.tol else str(design.tol),
        "iterations": design.iterations,
        "precision": design.precision.name,
        "limits": limit_lines(design),
        "problem": _problem(design),
        "lam": str(step.lam),
        "penalty": str(step.penalty),
        "rho": design.constants.rho,
        "rows": _rows(design),
    }
    return _laid_out(document, depth=2) + "\n"
