"""What the README and the guide show runs as typed, and every link leads somewhere."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from spsbox.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), ROOT / "examples" / "README.md"]
RUN = ["README.md", "docs/guide.md"]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [text for kind, text in FENCED.findall((ROOT / page).read_text("utf-8")) if kind == language]


def prose(path):
    return FENCED.sub("", path.read_text("utf-8"))


def links(path):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(path)))


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def numbers_read(line, read=float):
    return [read(cell) if re.fullmatch(r"-?\d+\.\d+", cell) else cell for cell in line.split()]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", RUN)
def test_the_commands_run_as_typed(page, checkout, monkeypatch, capsys):
    lines = [line for text in blocks(page, "sh") for line in text.replace("\\\n", "").splitlines()]
    commands = [found[1] for line in lines if (found := re.search(r"(?:^|bin/)(spsbox .*)", line))]
    assert commands
    printed = []
    for command in commands:
        monkeypatch.setattr(sys, "argv", shlex.split(command, comments=True))
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert not stop.value.code and out, (command, err)
        printed += map(numbers_read, (out + err).splitlines())
    for text in blocks(page, "text"):
        # A bound is only tight to a tolerance, so its last digit may differ between machines.
        for line in filter(str.strip, text.splitlines()):
            assert numbers_read(line, lambda cell: pytest.approx(float(cell), rel=5e-4)) in printed, line


@pytest.mark.parametrize("page", RUN)
def test_the_python_runs_as_typed(page, checkout, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_the_example_table_is_what_its_script_makes():
    stations = runpy.run_path(ROOT / "examples" / "simulate.py")["stations"]
    assert (ROOT / "examples" / "stations.csv").read_text("utf-8") == stations()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        assert target.exists() and target.is_relative_to(ROOT), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert not set(ROOT.glob("docs/**/*.md")) - listed
