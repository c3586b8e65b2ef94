"""Users' step functions, from FILE.py:FUNCTION."""

import contextlib
import functools
import io
import linecache
import os
import sys
import threading
import tokenize
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from certify._io import decode, read_limited
from lmis._model import Algorithm, InputError, Step, choose

_ONE_AT_A_TIME = threading.RLock()


@dataclass
class _Surroundings:
    """What a user's file sees while its code runs: its sibling modules, and its own working folder.

    The rest of the process sees neither. So two files may each have a `helper.py`, an edited helper is read
    again, and a worker process receives the siblings by value.
    """

    folder: str
    working_folder: str
    siblings: dict[str, Any] = field(default_factory=dict)

    def _is_sibling(self, name: str) -> bool:
        top, module = name.partition(".")[0], sys.modules[name]
        facts = getattr(module, "__dict__", {})  # a lazy module would load on any other attribute
        place = facts.get("__file__") or next(iter(facts.get("__path__", ())), "")
        is_ours = top in ("certify", "lmis", "paper_repro", "solvers")
        own = os.path.join(self.folder, top)
        return not is_ours and (f"{place}{os.sep}").startswith((own + ".", own + os.sep))

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        with _ONE_AT_A_TIME:
            outside, writes_none = os.getcwd(), sys.dont_write_bytecode
            hidden = {name: sys.modules[name] for name in self.siblings if name in sys.modules}
            sys.modules.update(self.siblings)
            count = len(sys.modules)
            sys.path.insert(0, self.folder)
            sys.dont_write_bytecode = True  # a cached module can outlive an edit in the same second
            if self.working_folder != outside and os.path.isdir(self.working_folder):
                os.chdir(self.working_folder)
            try:
                yield
            finally:
                if len(sys.modules) > count:
                    loaded = list(sys.modules)[count:]
                    self.siblings.update(
                        {name: sys.modules[name] for name in loaded if self._is_sibling(name)}
                    )
                for name in self.siblings:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)
                with contextlib.suppress(ValueError):
                    sys.path.remove(self.folder)
                self.working_folder, sys.dont_write_bytecode = os.getcwd(), writes_none
                os.chdir(outside)

    def around(self, function: Step) -> Step:
        @functools.wraps(function)
        def inside(*states: object, **keywords: object) -> object:
            with self.entered():
                return function(*states, **keywords)

        return inside


def _run_file(path: Path, surroundings: _Surroundings) -> dict[str, Any]:
    """Run the user's own program, as Python would, and return what it defines."""
    data = read_limited(path, 1 << 20)
    try:
        is_wide = b"\0" in data[:200]
        source = (
            decode(data) if is_wide else data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
        )
        code = compile(source, str(path), "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    linecache.cache[str(path)] = (len(source), None, source.splitlines(keepends=True), str(path))
    # No importable module has this name, so that worker processes receive the function by value.
    module = type(sys)(f"<{path.stem}>")
    module.__file__ = os.path.abspath(path)
    sys.modules[module.__name__] = module
    try:
        with contextlib.redirect_stdout(sys.stderr), surroundings.entered():
            exec(code, module.__dict__)
    except (Exception, SystemExit) as error:
        line = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        raise InputError(f"{path}:{line[-1]}: it raised {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[module.__name__]
    return module.__dict__


def from_file(spec: str) -> Algorithm:
    file, _, function = (part.strip() for part in spec.rpartition(":"))
    if not file.lower().endswith(".py"):
        raise InputError(f"{spec} names no step function; write FILE.py:FUNCTION")
    surroundings = _Surroundings(str(Path(file).resolve().parent), os.getcwd())
    defined = _run_file(Path(file), surroundings)
    choices = [name for name, item in defined.items() if callable(item) or isinstance(item, Algorithm)]
    name = choose(function, choices, f"function in {file}:")
    found = defined[name] if isinstance(defined[name], Algorithm) else Algorithm(defined[name])
    parts: dict[str, Any] = {
        key: getattr(found, key) for key in ("step", "start", "output", "residual_scale")
    }
    wrapped: dict[str, Any] = {
        key: surroundings.around(part) for key, part in parts.items() if callable(part)
    }
    return replace(found, name=f"{Path(file).name}:{name}", **wrapped)
