"""Progress bars: on standard error, on terminals only, and only when asked for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    wanted: bool, label: str, total: int | None = None, unit: str = "points"
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit=f" {unit}", delay=0.3, leave=False) as bar:
        yield bar.update
