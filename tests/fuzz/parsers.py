"""Fuzz the readers of numbers, classes, ranges and certificates.

Run `python tests/fuzz/parsers.py -max_total_time=120`. It needs `pip install atheris`.
Bad input may raise ValueError and nothing else.
"""

import contextlib
import copy
import json
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["certify", "lmis"]):
    from certify._certificates.certificate import verify
    from certify._requests import read_class
    from certify._requests.ranges import Grid, read_bounds
    from lmis._model.numbers import exact

SAMPLES = [
    json.loads(path.read_text()) for path in sorted(Path(__file__).parents[1].glob("certificates/*/*.json"))
]
PIECES = [
    *"0123456789.,:/-+e= ",
    "inf",
    "nan",
    "m=",
    "L=",
    "mu=",
    "min=",
    "max=",
    "monotone=",
    "lipschitz=",
    ":log",
    "e99",
]
SCRATCH = Path(tempfile.mkdtemp()) / "certificate.json"


def text(data):
    if data.ConsumeBool():
        return data.ConsumeUnicode(40)
    return "".join(data.PickValueInList(PIECES) for _ in range(data.ConsumeIntInRange(0, 16)))


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def edited_certificate(data):
    document = copy.deepcopy(data.PickValueInList(SAMPLES))
    for _ in range(data.ConsumeIntInRange(1, 3)):
        spots = list(places(document))
        (node, key), (other, other_key) = data.PickValueInList(spots), data.PickValueInList(spots)
        choices = [
            text(data),
            copy.deepcopy(other[other_key]),
            other_key,
            None,
            0,
            True,
            [],
            {},
            "1" + "0" * 400,
        ]
        if isinstance(node, dict) and data.ConsumeBool():
            node[str(data.PickValueInList(choices))] = node.pop(key)
        else:
            node[key] = data.PickValueInList(choices)
    return json.dumps(document).encode()


def one_input(raw):
    data = atheris.FuzzedDataProvider(raw)
    kind = data.ConsumeIntInRange(0, 5)
    with contextlib.suppress(ValueError):
        if kind < 4:
            (exact, read_class, read_bounds, lambda t: Grid(t)[len(Grid(t)) // 2])[kind](text(data))
            return
        SCRATCH.write_bytes(edited_certificate(data) if kind == 4 else data.ConsumeBytes(400))
        found = verify(SCRATCH)
        str(found), found.to_dict()


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
