"""In: the `Samples` of a worst run. Out: functions, sets, operators and matrices that give its answers.

Each is a member of its class by its very form, whatever the samples are. So an error in them can make the
instance less bad, but cannot make it an impossible one.
"""

from lmis._interpolants.functions import ConvexSet, Interpolant, WithErrors
from lmis._interpolants.instances import Instance, Member, interpolated, why_not_interpolated
from lmis._interpolants.operators import OperatorInterpolant

__all__ = [
    "ConvexSet",
    "Instance",
    "Interpolant",
    "Member",
    "OperatorInterpolant",
    "WithErrors",
    "interpolated",
    "why_not_interpolated",
]
