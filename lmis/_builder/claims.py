"""Writing what a question claims for every k, as the checker reads it."""

from lmis._builder.measures import gap_points
from lmis._model import Json, Question, with_names


def claim_of(question: Question) -> Json:
    """All of the claim but its rate."""
    system = question.system
    stated: Json = {
        "algorithm": question.name,
        "params": {name: str(value) for name, value in system.params.items()},
        "classes": {name: cls.to_json() for name, cls in system.classes.items()},
        "iteration": with_names(system.program, system.own_names),
        "measure": question.measure,
    }
    if question.solution:
        stated["solution"] = question.solution
    if question.measure == "residual":
        stated["residual_scale"] = question.residual_scale[1]
    if question.measure == "objective":
        stated["point"] = question.point
    if question.measure == "gap":
        stated["points"] = gap_points(question)
    if question.inexact:
        stated["inexact"] = list(question.inexact)
    return stated
