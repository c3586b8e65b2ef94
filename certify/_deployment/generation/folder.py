"""Writing the generated files without replacing anything that is not ours.

A text file of ours ends with the digest of the rest of it, so a file that was edited is the user's. The
certificate has no room for one, and is vouched for by the others.
"""

import hashlib
import re
from contextlib import ExitStack
from pathlib import Path

from certify._io import replacing
from lmis._model import OptionError

_STAMP = re.compile(r"(.*\n)\n\S+ splitcert digest (\w+), certificate (\w+) \S+\n", re.DOTALL)
_LONGEST = 10**8


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def stamped(text: str, certificate: str, comment: tuple[str, str]) -> str:
    line = f"splitcert digest {_digest(text)}, certificate {_digest(certificate)}"
    return f"{text}\n{comment[0]} {line} {comment[1]}\n"


def _content(path: Path) -> str:
    """With any line ending, since version control may have changed that."""
    is_plain = path.is_file() and not path.is_symlink() and path.stat().st_size < _LONGEST
    return path.read_text(encoding="utf-8", errors="replace") if is_plain else ""


def write_folder(folder: Path, files: dict[str, str]) -> list[Path]:
    """Nothing is written unless every file can be."""
    if folder.exists() and not folder.is_dir():
        raise OptionError("out", f"{folder} is a file; name a folder")
    paths = {folder / name: text for name, text in files.items()}
    old = {path: _content(path) for path in paths if path.exists() or path.is_symlink()}
    stamps = {path: _STAMP.fullmatch(text) for path, text in old.items()}
    intact = {path: stamp[3] for path, stamp in stamps.items() if stamp and _digest(stamp[1]) == stamp[2]}
    for path, text in old.items():
        if path not in intact and _digest(text) not in intact.values() and text != paths[path]:
            raise OptionError(
                "out",
                f"{path} exists, and was edited or not written by codegen; "
                "move it away, or choose another folder or name",
            )
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        for path, text in paths.items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8", newline="\n")
    return list(paths)
