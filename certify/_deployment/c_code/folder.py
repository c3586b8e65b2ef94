"""Writing the generated files without replacing anything that is not ours.

A text file of ours ends with the digest of the rest of it, so a file that was edited is the user's. The
JSON files have no room for one, and are vouched for by the others.
"""

import hashlib
import json
import re
from contextlib import ExitStack
from pathlib import Path

from certify._deployment.c_code.record import record
from certify._deployment.c_code.source import render
from certify._deployment.deadline import Design
from certify._io import replacing
from lmis._model import OptionError

_STAMP = re.compile(
    r"(?P<text>.*\n)\n\S+ splitcert digest (?P<own>\w+), certificate (?P<certificate>\w+)"
    r"(, problem (?P<problem>\w+))? \S+\n",
    re.DOTALL,
)
_COMMENTS = {"h": "/* {} */", "c": "/* {} */", "md": "<!-- {} -->"}
_LONGEST = 10**8
_KEYWORDS = (
    "auto break case char const continue default do double else enum extern float for goto if inline int "
    "long register restrict return short signed sizeof static struct switch typedef union unsigned void "
    "volatile while"
)
# A header of such a name would hide the standard one from the user's program.
_HEADERS = (
    "assert complex ctype errno features fenv float inttypes iso646 limits locale math setjmp signal stdarg "
    "stdbool stddef stdint stdio stdlib string strings tgmath time wchar wctype"
)


def check_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z_][A-Za-z0-9_]{0,63}", name):
        rule = "use up to 64 ASCII letters, digits and underscores, and no digit first"
        raise OptionError("name", f"{name!r:.80} is no C identifier; {rule}")
    if name in _KEYWORDS.split():
        raise OptionError("name", f"{name!r} is a keyword, and no C identifier; try {name}_mpc")
    if name.lower() in _HEADERS.split():
        raise OptionError("name", f"{name}.h is a standard header of C; try {name}_mpc")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _content(path: Path) -> str:
    """With any line ending, since version control may have changed that."""
    is_plain = path.is_file() and not path.is_symlink() and path.stat().st_size < _LONGEST
    return path.read_text(encoding="utf-8", errors="replace") if is_plain else ""


def _write(folder: Path, files: dict[str, str]) -> list[Path]:
    """Nothing is written unless every file can be."""
    if folder.exists() and not folder.is_dir():
        raise OptionError("out", f"{folder} is a file; name a folder")
    paths = {folder / name: text for name, text in files.items()}
    old = {path: _content(path) for path in paths if path.exists() or path.is_symlink()}
    stamps = {path: _STAMP.fullmatch(text) for path, text in old.items()}
    intact = {
        path: stamp for path, stamp in stamps.items() if stamp and _digest(stamp["text"]) == stamp["own"]
    }
    vouched_for = {stamp[key] for stamp in intact.values() for key in ("certificate", "problem")}
    for path, text in old.items():
        if path not in intact and _digest(text) not in vouched_for and text != paths[path]:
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


def write_controller(design: Design, folder: Path, name: str, sample: str) -> list[Path]:
    """`sample` is the sentence on what sampled states took."""
    assert design.result.certificate is not None
    certificate, problem = json.dumps(design.result.certificate.to_dict(), indent=1) + "\n", record(design)
    files, vouched_for = {}, f"certificate {_digest(certificate)}, problem {_digest(problem)}"
    for kind, comment in _COMMENTS.items():
        text = render(design, kind, name, sample)
        stamp = f"splitcert digest {_digest(text)}, {vouched_for}"
        files[f"{name}.{kind}"] = f"{text}\n{comment.format(stamp)}\n"
    return _write(folder, files | {f"{name}_certificate.json": certificate, f"{name}_problem.json": problem})
