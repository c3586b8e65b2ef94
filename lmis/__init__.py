"""What can be proved: step function, linear system, LMI, search, proof.

Users reach this package through `certify`. Only the exact checker, `lmis.checker`, is meant to be read
and run on its own.
"""

__all__: list[str] = []
