"""In: a `Horizon`. Out: a proved bound after its last step.

The steps are cut into links (`pairs`, `links`), each in a basis in which runs have size one (`sizes`). They
make one sparse SDP (`program`), which goes to the engine (`search`). Its optimum in floating point
(`optima`) also shows a worst run (`samples`), and how the bound changes with the steps (`tangents`).
"""

from lmis._chains.optima import Optimum, optimum_of
from lmis._chains.pairs import PAIRS, all_pairs_are_quick, choose_pairs, surely_allows_all_pairs
from lmis._chains.samples import Sample, Samples, worst_samples
from lmis._chains.search import prove_bound
from lmis._chains.tangents import Tangent

__all__ = [
    "PAIRS",
    "Optimum",
    "Sample",
    "Samples",
    "Tangent",
    "all_pairs_are_quick",
    "choose_pairs",
    "optimum_of",
    "prove_bound",
    "surely_allows_all_pairs",
    "worst_samples",
]
