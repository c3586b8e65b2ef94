"""The ways in which a check can fail."""

# Bounds are added and multiplied in doubles. They are nonnegative, so this share covers their rounding.
SLACK = 1e-9


class Malformed(ValueError):
    """The files are not those of a controller, or are beyond the limits of size."""


class Invalid(ValueError):
    """The files can be read, but what they state is not confirmed."""


class Imprecise(Invalid):
    """More bits might confirm it."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Invalid(otherwise)
