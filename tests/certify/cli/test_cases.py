"""Published and independently computed rates. Each case names its source."""

import json
from functools import reduce
from pathlib import Path

import pytest

CASES = [
    case
    for name in (
        "rates",
        "tuning",
        "lyapunov",
        "bounds",
        "missing",
        "robust",
        "theorems",
        "classes",
        "questions",
    )
    for case in json.loads((Path(__file__).parents[2] / "cases" / f"{name}.json").read_text())
]


def part(whole, key):
    return whole[int(key)] if isinstance(whole, list) else whole[key]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["run"])
def test_case(case, cli, tmp_path):
    saved = tmp_path / "certificate.json"
    saves = not case["run"].startswith("worst-case")
    answer = cli(f"{case['run']} --json --save {saved}" if saves else f"{case['run']} --json")
    assert answer.code == case["exit"]
    assert saved.exists() == (saves and answer.code == 0)
    if answer.code == 2:
        assert case["names"] in answer.err
        return
    for path, wanted in case["expect"].items():
        got = reduce(part, path.split("."), answer.json)
        assert wanted[0] <= got <= wanted[1] if isinstance(wanted, list) else got == wanted
    if saved.exists():
        verified = cli(f"verify {saved} --json")
        assert verified.code == 0
        keys = () if case["run"].startswith("region") else ("rho2", "theta", "gain", "bound", "order")
        assert [verified.json.get(key) for key in keys] == [answer.json.get(key) for key in keys]
