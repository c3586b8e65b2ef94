"""The numbers of a design under their names in the C."""

import textwrap

import numpy as np
from numpy.typing import ArrayLike

from certify._deployment.deadline import Design, Format, padded


def settings(design: Design) -> dict[str, int]:
    rows, rank = design.folded.factor.shape
    return {
        "WIDE_BITS": design.precision.wide.bits,
        "REAL_BITS": design.precision.real.bits,
        "USED_ROWS": rows,
        "USED_RANK": rank,
        "PREVIEW": design.ranges.previewed,
        "LOW_RANK": int(design.tables.is_low_rank),
        "FALLBACK": int(design.rows.has_fallback),
        "LEFT_OUT": len(design.rows.left_out),
        "SEARCH_STEPS": design.search_steps,
        "ROUND": design.course.length,
        "ROOT_STEPS": design.constants.root_steps,
        "GUESS_ROWS": design.guess_rows,
    }


def _tiles(matrix: np.ndarray) -> np.ndarray:
    whole = np.pad(matrix, (0, padded(len(matrix)) - len(matrix)))
    starts = range(0, len(whole), 4)
    return np.array([whole[i : i + 4, j : j + 4].ravel() for i in starts for j in starts if j <= i])


def numbers(design: Design) -> dict[str, ArrayLike]:
    """Those that this controller's switches leave unused are absent."""
    tables, constants, wide = design.tables, design.constants, design.precision.wide
    named: dict[str, ArrayLike] = {
        "GROWTH": constants.growth,
        "NOISE": constants.noise,
        "REAL_GROWTH": constants.real_growth,
        "AMPLIFY": constants.amplify,
        "RATE": constants.rate,
        "GAIN": constants.gain,
        "NOISE_GAIN": constants.noise_gain,
        "OWN_GAIN": constants.own_gain,
        "NORM_MARGIN": constants.norm_margin,
        "NORM_FLOOR": constants.norm_floor,
        "KEEP": wide.nearest(float(design.folded.step.keep)),
        "UNRELAX": wide.nearest(float(1 / design.folded.step.lam)),
        "U_LOWER": tables.first_limits.lower,
        "U_UPPER": tables.first_limits.upper,
        "CHANGE_LOWER": tables.change.lower,
        "CHANGE_UPPER": tables.change.upper,
        "UNIT": tables.units,
        "LOWER": tables.limits.lower,
        "UPPER": tables.limits.upper,
        "COMPLIANCE": tables.compliance,
        "LENGTH": tables.lengths,
        "UNLIMITED": tables.unlimited.T,
    }
    formats = (
        {"WIDE": tables.wide, "REAL": tables.real} if design.precision.is_mixed else {"WIDE": tables.wide}
    )
    for prefix, step in formats.items():
        named[f"{prefix}_FACTOR"] = step.factor
        if step.whole is None:
            named[f"{prefix}_DIAGONAL"] = step.diagonal
            named[f"{prefix}_PULL"] = step.pull
            named[f"{prefix}_SPECTRUM"] = step.spectrum
        else:
            named[f"{prefix}_STEP"] = _tiles(step.whole)
    if constants.hard:
        named["HARD_COMPLIANCE"] = tables.own_compliance
        named["ALLOWANCE"] = constants.hard.allowance
        named["HARD_GROWTH"] = constants.hard.growth
    if design.rows.left_out:
        named["RANGE_LOWER"], named["RANGE_UPPER"] = design.rows.screen.box
        named["GUARD"] = constants.guard
        named["FORCE_GUARD"] = constants.force_guard
    return named


def initialiser(values: ArrayLike | None, number: Format, indent: str = "") -> str:
    if values is None:
        return "UNUSED"
    array = np.asarray(values)
    if array.ndim == 0:
        return number.literal(float(array))
    if array.ndim == 2:
        return "{\n" + "".join(f"    {initialiser(row, number, '    ')},\n" for row in array) + "}"
    text = ", ".join(map(number.literal, array.tolist()))
    return "{" + f"\n{indent}    ".join(textwrap.wrap(text, 100, break_on_hyphens=False)) + "}"
