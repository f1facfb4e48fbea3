"""The command among pipes, terminals and signals."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import spsbox
from spsbox.cli import progress
from spsbox.runtime.compiled import kernel

COMMAND = [sys.executable, "-m", "spsbox"]


def test_version(run):
    assert run("--version").out == f"spsbox {spsbox.__version__}\n"


def test_help_imports_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "spsbox", "box", "--help"], capture_output=True, check=True
    )
    imported = {line.rpartition(b"|")[2].strip() for line in done.stderr.splitlines()}
    assert b"--intercept" in done.stdout
    assert b"typer" in imported
    assert not imported & {b"numba", b"scipy", b"numpy", b"polars", b"matplotlib", b"dask"}


def test_a_pipe_in_and_an_ascii_terminal_out(data, tmp_path):
    table = (tmp_path / "t.csv").read_text().replace("a,", "höhe≥,", 1)
    done = subprocess.run(
        [*COMMAND, "sums", "-", "-o", tmp_path / "s.npz"],
        input=table.encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert r"h\xf6he>=" in done.stdout.decode("ascii")
    assert spsbox.load(tmp_path / "s.npz").names[0] == "höhe≥"


def test_a_closed_pipe_ends_quietly(data, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    spsbox.Sums.from_data(*data).save(tmp_path / "s.npz")
    done = subprocess.run(
        [*COMMAND, "sums", "s.npz", "-o", "out.npz"], stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_ctrl_c_while_reading_keeps_the_earlier_file(run, data, monkeypatch):
    Path("s.npz").write_text("earlier")
    monkeypatch.setattr("spsbox.sums.shards.sum_design", interrupt)
    outcome = run("sums t.csv -o s.npz")
    assert (outcome.code, outcome.out) == (130, "")
    assert "Interrupted" in outcome.err
    assert Path("s.npz").read_text() == "earlier"


def test_a_budget_gives_a_result_marked_as_such(run, data):
    assert run("pave t.csv --gap 1e-9 --memory-limit 5 -o p.npz --json").json["status"] == "budget"
    assert spsbox.load("p.npz").status == "budget"


@pytest.mark.parametrize(
    "command",
    ["box", "pave --gap 0.5", "contains --at 0,0", "sums -o s.npz", "box --y z", "box --degree 200"],
)
def test_names_stay_text(run, data, write_table, command):
    write_table("odd.csv", "[bold]a[/b],\x1b]0;b\x07\u202e\x9b,y", *data)
    outcome = run(f"{command} odd.csv")
    printed = outcome.out + outcome.err
    assert printed.replace("\n", "").isprintable()
    assert "[bold]a[/b]" in printed or "limit" in printed


def test_json_keeps_names_exactly(run, data, write_table):
    write_table("odd.csv", "é\x1bx,b,y", *data)
    outcome = run("box odd.csv --json")
    assert outcome.out.isascii()
    assert json.loads(outcome.out)["parameters"] == ["é\x1bx", "b"]


def test_an_unknown_option_is_echoed_as_text(run):
    outcome = run("box t.csv", "--\x1b[31m[/b]")
    assert outcome.code == 2
    assert "\x1b[31m[/b]" not in outcome.err


def test_compiling_is_announced_once_and_only_when_it_happens(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for times in (1, 0):
        double, triple = kernel(lambda x: 2 * x), kernel(lambda x: 3 * x)
        with progress.compile_notice():
            assert double(1) + triple(1) == 5
        assert capsys.readouterr().err.count("Compiling") == times


@pytest.mark.parametrize(
    ("terminal", "quiet", "shown"), [(True, 0, True), (False, 0, False), (True, 99, False)]
)
def test_the_bar_shows_only_for_long_work_on_a_terminal(monkeypatch, terminal, quiet, shown):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr(progress, "QUIET_SECONDS", quiet)
    with progress.progress_bar("[/b]Paving") as advance:
        advance(0.5)
    assert ("[/b]Paving" in sys.stderr.getvalue()) == shown
