"""In: a command line. Out: words or one JSON object, and an exit code."""

from certify._cli.entry import main

__all__ = ["main"]
