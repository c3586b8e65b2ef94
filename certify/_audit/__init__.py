"""In: a folder that `codegen` wrote. Out: what its C is proved to do for the problem that lies beside it.

This is the second checker. It uses the standard library alone and shares no code with the generator, so that
one mistake cannot pass both. To run it with nothing installed: `python certify/_audit FOLDER`.

    record, c_text    read the problem and the C; the code around the numbers must be the released one
    condensed         the plant over its horizon, in the fixed-point arithmetic of `enclosures`
    scaled            the rows that the C has, and the rate of its step
    tables            each table against the exact one, and each constant against what docs/rounding.md needs
    left_out          the limits that have no row
    deadline          the count of iterations
    statement         what has then been proved, and what is still trusted
"""

from certify._audit.folders import check_folder
from certify._audit.statement import TRUSTED, Statement
from certify._audit.verdicts import Invalid, Malformed

__all__ = ["TRUSTED", "Invalid", "Malformed", "Statement", "check_folder"]
