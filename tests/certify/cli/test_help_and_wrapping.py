import re
import sys

from hypothesis import given
from hypothesis import strategies as st

from certify._cli.entry import COMMANDS
from certify._cli.wrapping import wrapped

REFUSED = "rate nothing --alpha 1"


def test_every_command_is_in_one_group(cli):
    _, researcher, engineer, both = re.split(r"\nIf you .*:\n|\nFor both:\n", cli("--help").out)
    groups = [re.findall(r"^  (\S+)", text, re.M) for text in (researcher, engineer, both)]
    assert sorted(name for group in groups for name in group) == COMMANDS
    assert "region" in groups[0] and "codegen" in groups[1]


@given(st.lists(st.text("ab -", max_size=60).filter(str.strip), min_size=1, max_size=4))
def test_wrapping_keeps_every_word_whole(lines):
    text = "\n".join(lines)
    assert wrapped(text, 20).split() == text.split()
    assert all(len(line) <= 20 or len(line.split()) <= 1 for line in wrapped(text, 20).splitlines())


def test_a_terminal_gets_short_lines_and_a_pipe_whole_ones(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    (whole,) = cli(REFUSED).err.splitlines()
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    short = cli(REFUSED).err
    assert len(whole) > 120 and short.split() == whole.split()
    assert max(map(len, short.splitlines())) <= 60
    assert max(map(len, cli("rate drs --f m=1,L=10 --alpha 0.3").out.splitlines())) <= 60
    assert len(cli("rate drs --f m=1,L=10 --alpha 0.3 --json").out.splitlines()) == 1
