"""Problem files that are compressed, as collections of test problems are."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath

_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR", b"\x1f\x9d": "compress"}
_HEAD = 512  # bytes, which tell every format; a tar archive is marked at 257
_DAMAGE = (OSError, EOFError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(content: bytes, limit_for: Callable[[bytes], int]) -> bytes:
    """What a gzip, bzip2, xz or zip file holds, and any other content as it is.

    `limit_for` takes the first bytes of what is held, and gives the largest size allowed. Unpacking stops
    one byte beyond that.
    """
    for signature, program in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise ValueError(f"the file is packed by {program}; unpack it, or use gzip, bzip2, xz or zip")
    try:
        stream = _opened(content)
        if stream is not None:
            with stream:
                content = stream.read(_HEAD)
                content += stream.read(max(limit_for(content) + 1 - len(content), 0))
    except _DAMAGE:
        raise ValueError("the archive is damaged or cut short, or has a password; save it again") from None
    if content[257:262] == b"ustar":
        raise ValueError("this is a tar archive; unpack it, and give one of its files")
    return content


def _opened(content: bytes) -> io.BufferedIOBase | None:
    file = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if content.startswith(b"BZh"):
        return bz2.BZ2File(file)
    if content.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(file)
    if content.startswith(b"PK"):
        return _sole_member(zipfile.ZipFile(file))
    return None


def _sole_member(archive: zipfile.ZipFile) -> io.BufferedIOBase | None:
    """None for an .npz file, which is a zip of arrays. Hidden files, as macOS adds them, do not count."""
    files = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    files = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    if any(name.endswith(".npy") for name in files):
        return None
    if len(files) != 1:
        raise ValueError(f"the archive holds {len(files)} files; unpack it, and give one of them")
    member = archive.open(files[0])
    assert isinstance(member, io.BufferedIOBase)
    return member
