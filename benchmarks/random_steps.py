"""How often a random step function ends with the cause `solver`, though a rate may hold."""

from collections import Counter
from collections.abc import Iterator

import certify
from benchmarks.random_cases import random_case
from benchmarks.tables import Table

CASES = 600


def outcome(seed: int) -> str:
    step, options = random_case(seed)
    result = certify.rate(step, **options)
    return "solver" if any("solver failed" in note for note in result.notes) else result.cause or "certified"


def tables() -> Iterator[Table]:
    counts, causes = Counter(map(outcome, range(CASES))), ("parameters", "classes", "unsupported", "solver")
    row = (f"{CASES}", counts["certified"], *(counts[cause] for cause in causes))
    assert sum(row[1:]) == CASES
    yield Table("random_steps", ["Random steps", "Certified", *(f"Cause `{each}`" for each in causes)], [row])
