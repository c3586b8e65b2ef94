import json
import os
from pathlib import Path

import pytest

import certify

TEXT = (Path(__file__).parents[2] / "certificates" / "format1" / "tos.json").read_text()
RHO2 = json.loads(TEXT)["claim"]["rho2"]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace('"claim"', '"Claim"').replace('"tos"', '"TOS"').replace('"L"', '"l"').encode(),
    ],
    ids=["bom", "utf16", "utf16be", "crlf", "case"],
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "c.json").write_bytes(data)
    assert certify.verify(tmp_path / "c.json").claim == json.loads(TEXT)["claim"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:200], "truncated"),
        ("", "truncated"),
        ("[1]", "not a JSON object"),
        ("[" * 100_000, "nested"),
        (TEXT.replace('"format": 1', '"format": 4'), "newer"),
        (TEXT.replace(f'"{RHO2}"', "1e999999999"), "bare number"),
        (TEXT.replace(RHO2, "1e999999999"), "not a rational"),
        (TEXT.replace(RHO2, "1/" + "9" * 100_000), "digits"),
        (TEXT.replace(f'"{RHO2}"', "9" * 100_000), "digits"),
        (TEXT.replace('"rho2"', '"rho2": "1/100", "rho2"'), "twice"),
        (TEXT.replace('"rho2"', '"rho": "1/100", "rho2"'), "unexpected key"),
        (TEXT.replace('"decrease"', '"other"'), "unexpected key"),
    ],
    ids=lambda value: value[:12] if len(value) < 20 else "",
)
def test_damaged_files_are_refused_with_their_cause(cli, tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text)
    answer = cli(f"verify {tmp_path}/c.json")
    assert answer.code == 2
    assert "c.json" in answer.err
    assert cause in answer.err


def test_a_huge_file_is_refused_unread(cli, tmp_path):
    with (tmp_path / "c.json").open("wb") as file:
        file.truncate(1 << 30)
    assert "too large" in cli(f"verify {tmp_path}/c.json").err


def test_a_wrong_proof_exits_with_one(cli, tmp_path):
    (tmp_path / "c.json").write_text(TEXT.replace(RHO2, "0.1"))
    answer = cli(f"verify {tmp_path}/c.json --json")
    assert (answer.code, answer.json["status"]) == (1, "invalid")


def test_verify_prints_a_users_iteration_without_running_the_file(cli, tmp_path):
    source = tmp_path / "mine.py"
    source.write_bytes("def step(p, *, cost, t):\r\n    return p - t * cost.grad(p)\r\n".encode("utf-16"))
    assert cli(f"rate {source}:step --cost m=1,L=4 --t 0.4 --save {tmp_path}/c.json").code == 0
    source.write_text("raise SystemExit('this file was run')")
    answer = cli(f"verify {tmp_path}/c.json")
    assert answer.code == 0
    assert "v1 = cost.grad(p)" in answer.out
    assert "p+ = p - t*v1" in answer.out


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("no space left")

    (tmp_path / "c.json").write_text("old")
    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match="no space"):
        certify.Certificate(json.loads(TEXT)).save(tmp_path / "c.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_tables_keep_text_as_text(tmp_path):
    certify.save_table(tmp_path / "t.csv", ["name", "value"], [["=1+1", -2.0]])
    assert (tmp_path / "t.csv").read_text() == "name,value\n'=1+1,-2.0\n"
