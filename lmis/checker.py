"""The exact checker's door. Its code is the folder `_kernel`, which alone may call a claim certified.

To check a file with nothing installed: `python lmis/checker.py FILE`.
"""

import os
import sys

if not __package__:  # run as a script: the folder around this file is the package, whatever its name
    sys.modules["lmis"] = type(sys)("lmis")
    sys.modules["lmis"].__path__ = [os.path.dirname(os.path.abspath(__file__))]

from lmis._kernel import (
    BEST,
    FORMAT,
    IDENTITIES,
    MAX_BYTES,
    MAX_HISTORY,
    MAX_PIECES,
    MAX_STEPS,
    MAX_VARIABLES,
    UNIT,
    Form,
    Invalid,
    Malformed,
    Obligation,
    Signal,
    Vector,
    Window,
    check,
    formula_value,
    least_format,
    number,
    obligations,
    read_json,
    require,
    weighted_fact,
    without_repeats,
)

__all__ = [
    "BEST",
    "FORMAT",
    "IDENTITIES",
    "MAX_BYTES",
    "MAX_HISTORY",
    "MAX_PIECES",
    "MAX_STEPS",
    "MAX_VARIABLES",
    "UNIT",
    "Form",
    "Invalid",
    "Malformed",
    "Obligation",
    "Signal",
    "Vector",
    "Window",
    "check",
    "formula_value",
    "least_format",
    "number",
    "obligations",
    "read_json",
    "require",
    "weighted_fact",
    "without_repeats",
]

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python checker.py FILE")
    try:
        with open(sys.argv[1], "rb") as file:
            status = check(read_json(file.read(MAX_BYTES + 1)))
    except (ValueError, OSError) as refusal:
        sys.exit(f"not certified: {refusal}")
    sys.stdout.write(f"{status}: the claim holds for the iteration that it states\n")
