"""In: a `Stacked` problem and options. Out: a step function with its keywords, and a reading of its state."""

from solvers._methods.admm import ADMM, FastADMM, LinearizedADMM, ProximalADMM
from solvers._methods.ama import AMA, FastAMA
from solvers._methods.base import Method, State
from solvers._methods.multipliers import LinearizedMultipliers, Multipliers, ProximalMultipliers
from solvers._methods.options import STEP_PARAMETERS, Options, checked_options, known
from solvers._methods.primal import DRS, FBS, FISTA, TOS, ProximalPoint
from solvers._methods.primal_dual import PAPC, PD3O, PDHG, CondatVu, FastPDA

__all__ = ["ADMM", "METHODS", "STEP_PARAMETERS", "Method", "Options", "State", "checked_options", "known"]

METHODS: dict[str, type[Method]] = {
    method.name: method
    for family in (
        (ADMM, FastADMM, ProximalADMM, LinearizedADMM),
        (AMA, FastAMA),
        (PDHG, CondatVu, FastPDA, PD3O, PAPC),
        (ProximalPoint, FBS, FISTA, DRS, TOS),
        (Multipliers, LinearizedMultipliers, ProximalMultipliers),
    )
    for method in family
} | {"pda": CondatVu}
