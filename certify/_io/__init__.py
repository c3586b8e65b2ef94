"""In: text, tables and figures. Out: files written atomically, progress bars, and printable results."""

from certify._io.figures import label, new_figure
from certify._io.files import (
    PathLike,
    check_picture,
    check_writable,
    decode,
    read_limited,
    replacing,
    save_figure,
    save_table,
    write_rows,
)
from certify._io.progress import progress_bar
from certify._io.text import Displayed, count, indented, printable, sentence, unmistakable

__all__ = [
    "Displayed",
    "PathLike",
    "check_picture",
    "check_writable",
    "count",
    "decode",
    "indented",
    "label",
    "new_figure",
    "printable",
    "progress_bar",
    "read_limited",
    "replacing",
    "save_figure",
    "save_table",
    "sentence",
    "unmistakable",
    "write_rows",
]
