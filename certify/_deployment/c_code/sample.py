"""What the compiled C takes on some states in the ranges. It proves nothing."""

import statistics
from dataclasses import dataclass

import numpy as np

from certify._deployment.c_code.compiled import Control, Controller
from certify._deployment.c_code.prose import operations_in_words
from certify._deployment.deadline import Design, Operations, most_operations

_STATES = 200
_PATIENCE = 2e9  # operations for one state, and about as many for all: a few seconds
_WORTH_OPTIMISING = 10_000  # operations an iteration; below that, compiling takes longer than running
_UNFINISHED, _RELAXED = 1, 3  # as in the C


@dataclass(frozen=True)
class Sample:
    """`median` and `most` count iterations, and `operations` bounds those of the slowest."""

    states: int
    median: int
    most: int
    operations: Operations
    relaxed: int
    stopped: int

    def to_dict(self) -> dict[str, int]:
        counts = {"states": self.states, "median_iterations": self.median, "most_iterations": self.most}
        return counts | {
            "operations": self.operations.total,
            "relaxed": self.relaxed,
            "stopped": self.stopped,
        }


def take_sample(design: Design) -> Sample | None:
    """Corners, points spread evenly and points near the centre, in turn. None if the C cannot be compiled."""
    per_iteration = most_operations(design).total / design.iterations
    cap = max(int(_PATIENCE / per_iteration), design.before_loop)
    level = "-O1" if per_iteration > _WORTH_OPTIMISING else "-O0"
    try:
        controller = Controller(design, flags=[level, f"-DMPC_ITERATION_CAP={min(cap, design.iterations)}"])
    except (RuntimeError, OSError):
        return None
    answers: list[Control] = []
    rng, spent = np.random.default_rng(0), 0
    while len(answers) < _STATES and spent < cap:
        fields = {}
        for name, (lower, upper) in design.ranges.fields().items():
            even = rng.random(len(lower))
            share = (even.round(), even, 0.4 + even / 5)[len(answers) % 3]
            fields[name] = lower + share * (upper - lower)
        controller.reset()
        answers.append(controller(**fields))
        spent += answers[-1].iterations
    counts, statuses = [each.iterations for each in answers], [each.status for each in answers]
    return Sample(
        states=len(answers),
        median=statistics.median_high(counts),
        most=max(counts),
        operations=most_operations(design, max(counts), cold=True),
        relaxed=statuses.count(_RELAXED),
        stopped=statuses.count(_UNFINISHED),
    )


def sample_in_words(design: Design, sample: Sample | None) -> str:
    if sample is None:
        return "No sample of states was run, since that needs a C compiler that works."
    words = (
        f"A sample, not a bound: {sample.states} states in the ranges, each started cold, took "
        f"{sample.median:,} iterations in the median and {sample.most:,} at most, which is at most "
        f"{operations_in_words(design, sample.operations)}."
    )
    if design.rows.has_fallback:
        words += f" {sample.relaxed} of them ended in status 3."
    if sample.stopped:
        words += f" But {sample.stopped} were stopped there unfinished, to save time."
    return words
