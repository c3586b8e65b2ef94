"""Doors that load a name's folder on first use, so that no command waits for another's libraries."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module


def on_first_use(door: str, modules: Mapping[str, Sequence[str]]) -> Callable[[str], object]:
    """A `__getattr__` for the package `door`. `modules` says which names each module provides."""
    home = {name: module for module, names in modules.items() for name in names}

    def load(name: str) -> object:
        if name not in home:
            raise AttributeError(f"module {door!r} has no attribute {name!r}")
        value = getattr(import_module(home[name], door), name)
        setattr(sys.modules[door], name, value)
        return value

    return load
