"""`python certify/_audit FOLDER`, or the same with a copy of this folder under any name."""

import os
import sys

if not __package__:  # run as a script: the folder around this file is the package
    sys.modules["certify"] = type(sys)("certify")
    sys.modules["certify._audit"] = type(sys)("certify._audit")
    sys.modules["certify._audit"].__path__ = [os.path.dirname(os.path.abspath(__file__))]

from certify._audit.folders import check_folder
from certify._audit.statement import TRUSTED

if len(sys.argv) != 2:
    sys.exit("usage: python certify/_audit FOLDER")
try:
    statements = check_folder(sys.argv[1])
except (ValueError, OSError) as refusal:
    sys.exit(f"not certified: {refusal}")
for statement in statements:
    sys.stdout.write("\n  ".join([f"certified: {statement.headline}", *statement.lines, *TRUSTED]) + "\n")
