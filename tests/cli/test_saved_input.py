import gzip
import io
import sys
from pathlib import Path

import pytest

import spsbox

SETTINGS = "--intercept --m 20 --q 2 --norm plain --seed 5 --search -1:1"


@pytest.mark.parametrize(
    ("command", "kind"), [("sums", "Sums"), ("box", "Box"), ("pave --gap 0.5", "Paving")]
)
def test_every_saved_file_is_input_to_every_command(run, data, command, kind):
    assert run(f"{command} t.csv {SETTINGS} -o saved").code == 0
    assert type(spsbox.load("saved")).__name__ == kind
    for later in ("box", "pave --gap 0.5", "contains --at 0,0.2,0.3", "predict --at t.csv --tol 0.1"):
        assert run(f"{later} saved --json").json == run(f"{later} t.csv {SETTINGS} --json").json
    assert run("sums saved -o again.npz --json").json == run(f"sums t.csv {SETTINGS} -o s.npz --json").json


def test_the_librarys_files_are_input(run, data):
    region = spsbox.confidence_region(*data, level=0.9)
    region.save("region.npz")
    region.sums.save("sums.npz")
    region.box().save("box.npz")
    assert run("box region.npz --json").json["outer"] == region.box().outer.tolist()
    assert run("box sums.npz --json").json["level"] == 0.95
    run("box box.npz").refused("without its sums")


@pytest.mark.parametrize(
    "flags",
    [
        *("--seed 0", "--m 200", "--x b,a", "--x a", "--y a", "--intercept", "--degree 2", "--source other"),
        *("--weights a", "--groups a", "--signs t.csv", "--skip 0", "--no-header", "--drop-missing"),
    ],
)
@pytest.mark.parametrize("command", ["box", "sums -o out.npz"])
def test_an_option_that_contradicts_the_file_is_refused(run, data, command, flags):
    run("sums t.csv --seed 7 -o s.npz")
    run(f"{command} s.npz {flags}").refused(flags.split()[0], "s.npz")


def test_options_that_agree_are_accepted(run, data):
    flags = "--seed 7 --m 40 --x A,b --y Y --intercept --degree 1 --source lab --json"
    run(f"sums t.csv {flags} -o s.npz")
    assert run(f"box s.npz {flags}").json == run(f"box t.csv {flags}").json


def test_level_norm_and_search_can_be_chosen_anew(run, data):
    run("box t.csv --level 0.9 --norm plain --search 0:1 -o b.npz")
    assert (
        run("box b.npz --level 0.95 --norm whitened --search : --json").json == run("box t.csv --json").json
    )
    run("box b.npz --level 0.999").refused("m = 100")


def test_a_saved_file_where_a_table_is_read_is_named_as_such(run, data, monkeypatch):
    run("sums t.csv -o s.npz")
    content = Path("s.npz").read_bytes()
    Path("s.npz.gz").write_bytes(gzip.compress(content))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    run("box -").refused("standard input is a file that spsbox saved", "by its path")
    run("box s.npz.gz").refused("s.npz.gz is a file that spsbox saved", "gzipped")
    run("predict t.csv --at s.npz").refused("s.npz is a file that spsbox saved, not a table")


@pytest.mark.parametrize("name", ["s.npz", "s"])
def test_a_truncated_file_is_named_as_such(run, data, name):
    run(f"sums t.csv -o {name}")
    Path(name).write_bytes(Path(name).read_bytes()[:900])
    run(f"box {name}").refused("truncated")
