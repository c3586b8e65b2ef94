"""A plant model from a JSON object of numbers and matrices."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_MAX_BYTES = 5 * 10**7


class Model:
    """Keys may be in any letter case."""

    def __init__(self, entries: dict[str, object]) -> None:
        self._entries = {key.strip().lower(): value for key, value in entries.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._entries

    def array(self, key: str, *shape: int | None) -> Array:
        """The entry with this shape, in which None is any length. One number fills a vector."""
        if key not in self:
            raise ValueError(f"the model has no {key}")
        try:
            array = np.array(self._entries[key.lower()], dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{key} must hold numbers, in rows of equal length") from None
        if len(shape) == 1 and shape[0] and array.size in (1, shape[0]):
            array = np.broadcast_to(array.ravel(), shape[0])
        fits = array.ndim == len(shape) and all(
            a in (None, b) for a, b in zip(shape, array.shape, strict=True)
        )
        if not fits or not array.size:
            needed = " x ".join(str(extent or "any") for extent in shape) or "one number"
            raise ValueError(f"{key} has shape {array.shape}, where {needed} is needed")
        if not np.isfinite(array).all():
            raise ValueError(f"{key} has an entry that is not a finite number")
        return array

    def positive(self, key: str) -> float:
        number = float(self.array(key))
        if number <= 0:
            raise ValueError(f"{key} must be positive, not {number:g}")
        return number


def read_model(path: Path) -> Model:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise ValueError("a model file is limited to 50 MB")
    try:
        entries = json.loads(content.decode(json.detect_encoding(content), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON ({error})") from None
    if not isinstance(entries, dict):
        raise ValueError("a model is one JSON object, with a key for each matrix")
    return Model(entries)
