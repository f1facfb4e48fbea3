import re

import pytest

from benchmarks import __main__ as runner
from benchmarks import page
from benchmarks.measure import Unavailable, check
from benchmarks.page import Report, Target
from benchmarks.sections import SECTIONS

BEFORE = "top\n<!-- begin a -->\nold a\n<!-- end a -->\nmiddle\n<!-- begin b -->\nold b\n<!-- end b -->\n"


@pytest.fixture
def draft(monkeypatch, tmp_path):
    path = tmp_path / "page.md"
    path.write_text(BEFORE)
    monkeypatch.setattr(page, "PAGE", path)
    monkeypatch.setattr(runner, "warm_up", lambda: None)
    slow = Target.speedup("a race", 2, 3)
    sections = {"a": lambda quick: Report(r"new \1 a", [slow]), "b": lambda quick: Report("new b")}
    monkeypatch.setattr(runner, "SECTIONS", sections)
    return path


def test_the_page_has_each_sections_markers_once():
    markers = re.findall(r"<!-- (begin|end) (\w+) -->", page.PAGE.read_text(encoding="utf-8"))
    names = [name for _, name in markers[::2]]
    assert markers == [(edge, name) for name in names for edge in ("begin", "end")]
    assert sorted(names) == sorted(SECTIONS)


def test_the_page_gives_no_verdicts():
    assert not re.findall(r"(?i)\b(targets?|met|missed)\b", page.PAGE.read_text(encoding="utf-8"))


def test_only_the_chosen_section_is_rewritten_and_its_targets_are_only_printed(draft, capsys):
    assert runner.main(["--only", "a"]) == 0
    assert "targets missed: 1" in capsys.readouterr().out
    assert draft.read_text() == BEFORE.replace("old a", f"new \\1 a\n\n<sub>{page.hardware()}.</sub>")


def test_a_quick_run_writes_nothing(draft, capsys):
    assert runner.main(["--quick"]) == 0
    assert draft.read_text() == BEFORE and "new b" in capsys.readouterr().out


def test_a_wrong_answer_fails_the_run_and_keeps_the_old_table(draft):
    runner.SECTIONS["a"] = lambda quick: check(False, "they disagree")
    assert runner.main([]) == 1
    assert "old a" in draft.read_text() and "new b" in draft.read_text()


def test_a_missing_peer_is_skipped(draft, capsys):
    def absent(quick):
        raise Unavailable("it is not installed")

    runner.SECTIONS["a"] = absent
    assert runner.main([]) == 0
    assert "old a" in draft.read_text() and "skipped, since it is not installed" in capsys.readouterr().out


def test_verdicts_follow_the_ratios():
    assert [Target.speedup("", ratio, 1000).is_met for ratio in (999.9, 1000)] == [False, True]
    assert [Target.speedup("", ratio, 1000, True).is_met for ratio in (999, 1001)] == [None, True]
    assert Target.speedup("", 1234, 1000, True).measured == "over 1,230×"
    runs = ((9, True), (11, True), (9, False))
    assert [Target.slowdown("", ratio, 10, done).is_met for ratio, done in runs] == [True, False, False]


@pytest.mark.parametrize("name", ["coverage", "widths", "growth", "losses"])
def test_a_section_with_its_own_data_gives_whole_tables(name):
    tables = [part.splitlines() for part in SECTIONS[name](True).text.split("\n\n") if part.startswith("|")]
    assert tables and all(len(rows) > 2 and len({row.count("|") for row in rows}) == 1 for rows in tables)
