import re

import pytest

from benchmarks import tables
from benchmarks.tables import Plot, Table

TABLE = Table("speed", ["Work", "Ours", "Peer"], [("a", 0.12345, 12345.6), ("b", 2, None)])


def test_a_table_and_its_plot_replace_the_old_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "PAGE", tmp_path / "page.md")
    monkeypatch.setattr(tables, "PICTURES", tmp_path / "pictures")
    tables.PAGE.write_text("before <!-- speed --> old <!-- end --> after <!-- other --> kept <!-- end -->")
    tables.write(TABLE._replace(plot=Plot("Seconds", {"Ours": "ours", "Peer": "peer"})))
    text = tables.PAGE.read_text()
    assert "| a | 0.123 | 12,346 |\n| b | 2 |  |" in text and "old" not in text and "kept" in text
    assert (tmp_path / "pictures/speed.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="marks"):
        tables.write(TABLE._replace(name="absent"))


def test_the_manual_has_every_table():
    parts = re.findall(r"(?s)<!-- (\w+) -->(.*?)<!-- end -->", tables.PAGE.read_text())
    assert parts and [name for name, text in parts if "| ---" not in text] == []
