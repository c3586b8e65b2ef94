"""Which entry of a file is which part of a QP. A name that could mean two things is refused."""

import re
import warnings

import numpy as np

from solvers._files.values import NOTES, Entries, Unreadable, Value, Workspace

_CONSTRAINTS = ("r", "A", "l", "u", "G", "h", "b", "Aineq", "bineq", "Aeq", "beq", "lb", "ub")
_PLAIN, _QUADPROG = ("P", "q", *_CONSTRAINTS), ("H", "f", *_CONSTRAINTS)
_IDLE = NOTES | {"", "n", "m", "x0", "solver", "options"}  # sizes, and the rest of quadprog's struct
# A stray variable with such a name is more likely a part of the problem than not.
_SUSPECT = re.compile(
    r"[abcdgh](eq|e|in|ineq|ub|lb|le|ge|l|u)|[xz](min|max|lb|ub|l|u)|[lu]b[ax]|[lu][ax]"
    r"|(lower|upper)(bounds?)?|bounds?|constraints?|rhs|(obj|model)?sense|maximi[sz]e|integrality|intcon"
)


def _plain(name: str) -> str:
    return name.strip().lower().replace("_", "")


def is_empty(value: Value) -> bool:
    if isinstance(value, list):
        return not value or (len(value) == 1 and isinstance(value[0], list) and not value[0])  # [] or [[]]
    return value is None or 0 in getattr(value, "shape", ())


def _keys(entries: Entries) -> tuple[str, ...] | None:
    """The naming that the objective's entries follow, if there are any."""
    exact, folded = {name.strip() for name in entries}, set(map(_plain, entries))
    if exact >= {"P", "q", "H", "f"}:
        raise ValueError("both P, q and H, f are given, so the objective is ambiguous; keep one pair")
    for names, spell in ((exact, str), (folded, str.lower)):
        for keys in (_PLAIN, _QUADPROG):
            matrix, vector, *_ = keys
            if names >= {spell(matrix), spell(vector)}:
                return keys
    return None


def _missing(entries: Entries) -> ValueError:
    for name, value in entries.items():
        if isinstance(value, Unreadable) and len(entries) == 1:  # perhaps a struct with the whole problem
            return ValueError(f"{name} {value.reason}")
    folded = set(map(_plain, entries))
    if "p" in folded:
        absent = "q"
    elif "q" in folded:
        absent = "P"
    elif "f" in folded:
        absent = "H"
    else:
        absent = "f" if "H" in entries else "P"
    return ValueError(
        f"{absent} is missing; a problem needs P and q, or quadprog's H and f "
        "(for a linear program, P or H is null or 0)"
    )


def _key_for(name: str, keys: tuple[str, ...], entries: Entries) -> str | None:
    """The key that `name` spells: exactly, or else in another letter case or with underscores inside."""
    lower_case_hessian = name.strip() == "h" and keys is _QUADPROG and "H" not in entries
    if name.strip() in keys and not lower_case_hessian:
        return name.strip()
    if name.startswith("_") or name.endswith("_"):
        return None
    return next((key for key in keys if key.lower() == _plain(name)), None)


def parts_of(entries: Entries) -> Entries:
    """The problem's entries that are not empty, under the documented spelling of their keys."""
    keys, lenient = _keys(entries), isinstance(entries, Workspace)
    if keys is None:
        structs = [name for name, value in entries.items() if isinstance(value, dict) and _keys(value)]
        if len(structs) > 1:
            raise ValueError(f"{' and '.join(structs)} each hold a problem; save one of them alone")
        if not structs:
            raise _missing(entries)
        for name in entries.keys() - structs:
            if _plain(name) in map(str.lower, _CONSTRAINTS):
                raise ValueError(f"{name} is outside the struct {structs[0]}; move it in, or remove it")
            _pass_over(name, entries[name], _PLAIN, lenient=lenient)
        return parts_of(Workspace(entries[structs[0]]) if lenient else entries[structs[0]])

    written: dict[str, str] = {}
    for name, value in entries.items():
        key = _key_for(name, keys, entries)
        if key is None:
            _pass_over(name, value, keys, lenient=lenient)
        elif key in written:
            raise ValueError(
                f"{key} is given twice, as {written[key]} and {name}, which is ambiguous since keys may be "
                "in another letter case; rename or remove one"
            )
        else:
            written[key] = name
    _check_case(written)
    for name in written.values():
        if isinstance(entries[name], Unreadable):  # skipping it would solve another problem
            raise ValueError(f"{name} {entries[name].reason}")
    return {key: entries[name] for key, name in written.items() if not is_empty(entries[name])}


def _check_case(written: dict[str, str]) -> None:
    """Beside q and u, an L is more likely a Lipschitz constant than l. Beside Q and U it is l."""
    letters = {key: name.strip() for key, name in written.items() if len(key) == 1}
    styles = (str, str.upper, str.lower, str.swapcase)
    if not any(all(name == style(key) for key, name in letters.items()) for style in styles):
        key, name = next((key, name) for key, name in letters.items() if name != key)
        raise ValueError(
            f"{name} is ambiguous, because the keys are in mixed letter case: it could be {key} or another "
            f"variable. Rename it to {key} if it is part of the problem, or else remove it"
        )


def _pass_over(name: str, value: Value, keys: tuple[str, ...], *, lenient: bool) -> None:
    """A misnamed constraint that was skipped would change the problem, so skipping is never silent."""
    if _plain(name) in _IDLE or is_empty(value):
        return
    known = f"the keys are {', '.join(keys)}"
    if _SUSPECT.fullmatch(_plain(name)) or not (lenient or _is_prose(value)):
        raise ValueError(f"unknown key {name!r}; rename or remove it: {known}")
    warnings.warn(f"{name!r} is ignored; {known}", stacklevel=2)


def _is_prose(value: Value) -> bool:
    try:
        np.float64(value if isinstance(value, str) else 0)
    except ValueError:
        return True
    return False
