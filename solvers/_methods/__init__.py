"""How each method takes a problem apart, chooses its steps, and reads an answer from its state."""

from solvers._methods.admm import ADMM, FastADMM, LinearizedADMM, ProximalADMM
from solvers._methods.ama import AMA, FastAMA
from solvers._methods.base import Method
from solvers._methods.multipliers import LinearizedMultipliers, Multipliers, ProximalMultipliers
from solvers._methods.primal import DRS, FBS, FISTA, TOS, ProximalPoint
from solvers._methods.primal_dual import PAPC, PD3O, PDHG, CondatVu, FastPDA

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
