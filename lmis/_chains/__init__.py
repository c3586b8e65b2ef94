"""In: a `Horizon`. Out: a proved bound after its last step.

The steps are cut into links (`links`, scaled by `sizes`), and searched as one sparse SDP (`search`).
"""

from lmis._chains.search import PAIRS, choose_pairs, prove_bound

__all__ = ["PAIRS", "choose_pairs", "prove_bound"]
