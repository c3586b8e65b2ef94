"""Bad input, and help in mending it."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause."""


class OptionError(InputError):
    """Bad input that belongs to one keyword, which the command line shows as an option."""

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option, self.problem = option, problem

    def __str__(self) -> str:
        return f"{self.option}: {self.problem}"


class NoProx(OptionError):
    """A proximal step for which a nonconvex class has no prox."""


def plain_spelling(name: str) -> str:
    return name.strip().lower().replace("_", "-").replace(" ", "-")


def choose(word: object, choices: Iterable[str], what: str) -> str:
    """The choice that `word` spells, whatever its case and spacing; otherwise suggest the nearest."""
    names, text = list(choices), str(word)
    if text in names:
        return text
    alike = [name for name in names if plain_spelling(name) == plain_spelling(text)]
    if len(alike) == 1:
        return alike[0]
    from difflib import SequenceMatcher

    def likeness(name: str) -> float:
        matcher = SequenceMatcher(None, plain_spelling(text)[:40], plain_spelling(name))
        return matcher.ratio() + matcher.quick_ratio()  # the second forgives swapped letters

    hint = f"; did you mean {max(names, key=likeness)!r}? (choose from {', '.join(names)})" if names else ""
    raise InputError(f"unknown {what} {text[:40]!r}{hint}")
