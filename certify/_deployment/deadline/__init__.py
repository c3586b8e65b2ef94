"""In: an MPC with its ranges, a tolerance and a precision. Out: its tables, and its worst case.

All that a deadline rests on is found from here. In the order in which `design` takes them:

    ranges       the box of parameters over which everything must hold
    screening    the limits that never bind, with the guard that the C checks
    rows         the limits that remain, and the weights of those that `fallback` relaxes
    traced       the step, read from the certificate of its rate, which `contraction` finds
    folding      the exact tables, in ball arithmetic, from `solvers/_splittings/condensing.py`
    tables       the numbers that the C stores, in the formats of `precision`
    rounding     the constants that bound what those numbers and the C's arithmetic lose
    iterations   K
    operations   K in floating-point operations

docs/rounding.md is the proof. The C that it is about is in `c_code/templates`, and `certify/_audit` checks a
generated folder again without any of this code.
"""

from certify._deployment.deadline.designs import Design, design
from certify._deployment.deadline.operations import Operations, most_operations
from certify._deployment.deadline.precision import PRECISIONS, Format
from certify._deployment.deadline.tables import padded

__all__ = ["PRECISIONS", "Design", "Format", "Operations", "design", "most_operations", "padded"]
