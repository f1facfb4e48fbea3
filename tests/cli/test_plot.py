import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox.demo import demo_data
from tests.plot.reading import bars, marked, words


@pytest.fixture
def drawn(monkeypatch):
    """The figures that were saved."""
    figures, save = [], spsbox.plot.save

    def keep(axes, path):
        save(axes, path, dpi=30)
        figures.append(np.ravel(axes)[0].figure)

    monkeypatch.setattr(spsbox.plot, "save", keep)
    return figures


def test_the_record_agrees_with_box(run, data, drawn):
    record, box = (
        run("plot t.csv -o a.png --truth 0.2,0.3 --ellipse --json").json,
        run("box t.csv --json").json,
    )
    assert all(record[key] == box[key] for key in box.keys() - {"attained", "inner"})
    assert record["output"] == "a.png" and Path("a.png").read_bytes().startswith(b"\x89PNG")
    (ax,) = drawn[0].axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")
    assert marked(ax, "_truth")[0].tolist() == [[0.2, 0.3]] and marked(ax, "_ellipse")


def test_levels_share_one_m(run, data, drawn):
    regions = run("plot t.csv -o a.svg --level 0.5,0.9 --level 0.875 --gap 0.2 --json").json["regions"]
    assert [(region["level"], region["m"]) for region in regions] == [(0.5, 120), (0.9, 120), (0.875, 120)]


def test_several_inputs_are_overlaid_under_their_names(run, data, write_table, drawn):
    write_table("$u_.csv", "a,b,y", *demo_data(60, 2)[:2])
    run("sums t.csv -o s.npz")
    regions = run("plot t.csv $u_.csv s.npz -o a.pdf --gap 0.2 --json").json["regions"]
    assert regions[1]["outer"] == run("box $u_.csv --source $u_.csv --json").json["outer"]
    assert regions[2]["outer"] == run("box t.csv --json").json["outer"]
    assert "t.csv, 95% $u_.csv, 95% s.npz, 95%" in words(drawn[0])


@pytest.mark.parametrize(
    "pairs, labels",
    [("c:a,t:0:c", [("c", "a"), ("t:0", "c")]), ("a,t:0", [("a", "t:0")]), ("t:0", [("t:0", "")])],
)
def test_pairs(run, write_table, drawn, pairs, labels):
    write_table("w.csv", "a,t:0,c,y", *demo_data(40, 3)[:2])
    assert run(f"plot w.csv -o a.png --gap 0.3 --pairs {pairs}").out == "Saved a.png\n"
    assert [(ax.get_xlabel(), ax.get_ylabel()) for ax in drawn[0].axes] == labels


def test_a_saved_paving_is_drawn_as_it_is(run, data, drawn):
    volume = run("pave t.csv --gap 0.3 -o p.npz --json").json["volume"]
    paving = spsbox.load("p.npz")
    paving.save("bare.npz")
    for name in ("p.npz", "bare.npz"):
        assert run(f"plot {name} -o a.png --json").json["volume"] == volume
        assert f"{len(paving.inner)} inner" in words(drawn[-1])
    assert "outer" in run("plot p.npz -o a.png --kind corner --json").json


def test_intervals_are_those_of_the_table(run, data, drawn):
    options = "t.csv --of a-b,b --focus-weight 0.5 --json"
    record, table = run(f"plot {options} --kind intervals -o a.png").json, run(f"intervals {options}").json
    assert all(record[key] == table[key] for key in table)
    assert [bars(ax, "_interval")[0] for ax in drawn[0].axes] == table["outer"]
    assert [bars(ax, "_side")[0] for ax in drawn[0].axes] == record["sides"]


def test_saved_intervals_are_drawn_as_they_are(run, data, drawn):
    outer = run("intervals t.csv --of a-b,b --focus-weight 0.25 -o i.npz --json").json["outer"]
    spsbox.load("i.npz").save("bare.npz")
    for options, has_sides in (("i.npz --ellipse", True), ("bare.npz", False)):
        assert run(f"plot {options} -o a.png --json").json["outer"] == outer
        ax = drawn[-1].axes[0]
        assert (
            ax.get_ylabel() == "a-b" and bool(bars(ax, "_side")) == bool(marked(ax, "_ellipse")) == has_sides
        )
    assert run("plot i.npz -o a.png --of a --json").json["parameters"] == ["a"]
    assert "p_value" not in run("plot i.npz -o a.png --pairs a:b --json").json
    run("plot bare.npz -o a.png --ellipse").refused("--ellipse", "sums")


def test_pavings_in_three_dimensions_and_of_a_projection(run, data, drawn):
    run("plot t.csv --intercept --kind paving --gap 0.6 -o a.png")
    assert drawn[0].axes[0].get_zlabel() == "b"
    run("plot t.csv --intercept --kind paving --pairs b:a --truth 0,0.2,0.3 -o a.png")
    assert marked(drawn[1].axes[0], "_truth")[0].tolist() == [[0.3, 0.2]]


def test_a_band_is_of_the_region_that_the_other_commands_get(run, data, write_table, drawn):
    assert run("plot t.csv --x a --intercept --kind band --span -1:2 -o a.png").code == 0
    (ax,) = drawn[0].axes
    assert (marked(ax, "_data")[0] == np.column_stack([data[0][:, 0], data[1]])).all()
    write_table("new.csv", "a", [2.0])
    x, y = ax.collections[0].get_paths()[0].vertices.T
    (bounds,) = run("predict t.csv --x a --intercept --at new.csv --json").json["outer"]
    assert [y[x == 2].min(), y[x == 2].max()] == pytest.approx(bounds, abs=2e-3 * np.ptp(bounds))


def test_the_network(run, drawn):
    assert run("network --nodes 20 --rounds 1 --node 3 --plot n.png --json").json["node"] == 3
    assert "Node 3 holds" in words(drawn[0])
    run("network --plot n.gif").refused(".gif")
    run("network --compare --plot n.png").refused("--protocol")


@pytest.mark.parametrize(
    "options, words",
    [
        ("-o a.gif", [".gif", ".png"]),
        ("-o a", ["no image format"]),
        ("-o nowhere/a.png", ["nowhere", "folder"]),
        ("-o a.png --pairs a:zz", ["'zz'", "'a', 'b'"]),
        ("-o a.png --degree 5", ["190 panels", "--pairs"]),
        ("-o a.png --truth 1", ["--truth", "2 parameters"]),
        ("-o a.png --kind pie", ["'pie'", "corner"]),
        ("-o a.png --kind band", ["one predictor"]),
        ("-o a.png --kind band --span 2:1", ["--span"]),
        ("-o a.png --kind paving --degree 2", ["5 parameters", "--pairs"]),
        ("-o a.png --kind paving --level 0.5,0.9", ["one level"]),
        ("-o a.png --kind paving --ellipse", ["--ellipse"]),
        ("-o a.png --level 0.9,95", ["--level", "95"]),
        ("-o a.png --level 0.9,0.95 --m 10", ["0.95", "m = 10"]),
        ("-o a.png --of a", ["--of", "--kind intervals"]),
        ("-o a.png --kind intervals --of zz", ["--of", "'zz'"]),
        ("-o a.png --kind intervals --pairs a:b", ["--pairs"]),
        ("-o a.png --kind intervals --focus-weight 2", ["--focus-weight"]),
        ("-o a.png --gap 0", ["--gap"]),
        ("-o a.png missing.csv", ["missing.csv"]),
        ("-o a.png t.csv", ["twice"]),
    ],
)
def test_bad_input_is_refused_before_the_table_is_summed(run, data, monkeypatch, options, words):
    monkeypatch.delattr(spsbox.Sums, "from_data")
    run(f"plot t.csv {options}").refused(*words)
    assert os.listdir() == ["t.csv"]


def test_inputs_need_the_same_parameters(run, data, write_table):
    write_table("u.csv", "a,c,y", *data)
    run("plot t.csv u.csv -o a.png").refused("same parameters", "'c'")


def test_no_display_is_needed_and_a_pipe_is_read_once(run, data):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    command = [sys.executable, "-m", "spsbox", "plot", "-", "--x", "a", "--kind", "band", "-o", "a.pdf"]
    table = Path("t.csv").read_bytes()
    done = subprocess.run(
        command, input=table, env=environment | {"MPLBACKEND": "tkagg"}, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
