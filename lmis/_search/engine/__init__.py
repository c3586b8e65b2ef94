"""In: an `LMI`, of any kind of claim. Out: a proof that the checker has accepted, or `NoCertificate`.

Start with `stages.py`, which is the whole way from floats to a proof. `lmi.py` says what a kind of claim
must provide, and `tolerances.py` holds the engine's numbers.
"""

from lmis._search.engine.centres import Centre, central_point
from lmis._search.engine.dense import DenseLMI
from lmis._search.engine.faces import Tight
from lmis._search.engine.lmi import LMI, Document, Proved, Tick, Trial
from lmis._search.engine.stages import first_attempt, run_engine
from lmis._search.engine.tolerances import MARGIN, MOST_ROUNDS, TOLERANCE_PER_MARGIN

__all__ = [
    "LMI",
    "MARGIN",
    "MOST_ROUNDS",
    "TOLERANCE_PER_MARGIN",
    "Centre",
    "DenseLMI",
    "Document",
    "Proved",
    "Tick",
    "Tight",
    "Trial",
    "central_point",
    "first_attempt",
    "run_engine",
]
