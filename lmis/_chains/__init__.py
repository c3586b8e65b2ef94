"""In: a `Horizon`. Out: a proved bound after its last step.

The steps are cut into links (`pairs`, `links`), each in a basis in which runs have size one (`sizes`). They
make one sparse SDP (`program`), which goes to the engine (`search`).
"""

from lmis._chains.pairs import PAIRS, allows_all_pairs, choose_pairs
from lmis._chains.search import prove_bound

__all__ = ["PAIRS", "allows_all_pairs", "choose_pairs", "prove_bound"]
