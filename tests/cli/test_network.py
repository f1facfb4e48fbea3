from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox.network import PROTOCOLS


def test_the_papers_scenario_needs_no_table(run):
    record = run("network --topology binary --nodes 15 --parameters 2 --json").json
    assert (record["traffic"], record["rounds"], record["weights"]) == (1050, 6, [1] * 15)
    assert (record["m"], record["q"], record["norm"], record["parameters"]) == (10, 1, "plain", ["p1", "p2"])
    assert record["bytes"] > 8 * record["traffic"]
    assert run("network --protocol mf --json").json["outer"] == run("demo --json").json["outer"]


def test_the_text_gives_traffic_weights_and_the_box(run):
    outcome = run("network --topology binary --parameters 2 --protocol mf --node 1 --rounds 4")
    assert outcome.code == 0
    for words in (
        "63 nodes, 62 links",
        "4 rounds, 588 scalars",
        "31 of 63 rows, with weight 1: 1, 3, 4, 7",
        "p2",
    ):
        assert words in outcome.out


def test_a_table_gives_the_central_box_with_all_of_its_options(run, data, write_table):
    X, y = data
    write_table("w.csv", "a,y,w,g,b", X[:, 0], y, 1 + np.arange(40) % 3, np.arange(40) // 2, X[:, 1])
    write_table("s.csv", "", np.random.default_rng(0).choice([-1, 1], (40, 19)))
    for options in (
        "w.csv --y y --weights w --groups g --intercept --seed 3 --source s",
        "t.csv --signs s.csv",
    ):
        ours, central = (
            run(f"network {options} --topology tree --json").json,
            run(f"box {options} --json").json,
        )
        assert central.items() <= ours.items()


def test_saved_sums_serve_the_other_commands(run, data):
    record = run("network t.csv --protocol perron --rounds 20 --node 7 --level 0.9 -o n.npz --json").json
    assert run("box n.npz --json").json["outer"] == record["outer"]
    assert isinstance(spsbox.load("n.npz"), spsbox.Sums)
    weighted = spsbox.confidence_region(*data, level=0.9, weights=record["weights"]).box()
    assert np.allclose(record["outer"], weighted.outer, rtol=0, atol=1e-6)
    run("network n.npz").refused("n.npz", "table")


def test_given_positions_and_a_range_that_splits_the_network(run, write_table):
    random = np.random.default_rng(0)
    east = np.arange(30) + 4 * (np.arange(30) >= 12)  # a chain, with a gap of 5 after node 11
    table = write_table("t.csv", "east,north,y", east, random.random(30), random.normal(size=30))
    near = "--intercept --position east,north --protocol mf --json --range"
    whole = run(f"network {near} 6", table)
    assert whole.json["outer"] == run("box --intercept --json", table).json["outer"] and not whole.err
    split = run(f"network {near} 2 --node 3", table)
    assert "node 3 cannot reach 18 nodes: 12-29" in split.err
    assert split.json["unreachable"] == np.flatnonzero(np.array(split.json["weights"]) == 0).tolist()


@pytest.mark.parametrize("text", ["0,1\n1,2\n2,3\n", "from,to\n0,1\n2,1\n2,3\n", "0 1\n1 2\n2 3\n"])
def test_an_edge_list_has_a_schedule_only_with_a_root(run, text):
    Path("e.txt").write_text(text)
    line = "network --edges e.txt --parameters 1 --protocol mf --rounds 1 --json"
    assert run(line).json["weights"] == [1, 1, 0, 0]
    assert run(f"{line} --root 0 --node 2").json["weights"] == [0, 0, 1, 1]


def test_the_comparison_has_every_protocol(run):
    line = "network --topology clusters --nodes 28 --parameters 2 --rounds 3"
    rows = run(f"{line} --compare --json").json["comparison"]
    assert [row["protocol"] for row in rows] == list(PROTOCOLS)
    table = run(f"{line} --compare").out.splitlines()[-6:]
    for row, shown in zip(rows, table, strict=True):
        assert row.items() <= run(f"{line} --protocol {row['protocol']} --json").json.items()
        assert shown.split()[:3] == [row["protocol"], "3", f"{row['traffic']:,}"]


def test_a_node_that_heard_nothing_gets_null_bounds_and_a_note(run):
    outcome = run("network --rounds 0 --json")
    assert outcome.json["outer"] == [[None, None]] * 3 and outcome.err
    assert (outcome.json["traffic"], outcome.json["rows"]) == (0, 1)


def test_a_default_limit_on_rounds_is_announced(run, monkeypatch):
    monkeypatch.setattr("spsbox.network.diffusion._MOST_NODE_ROUNDS", 2000)
    assert "default limit of 20 rounds" in run("network --protocol perron").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("t.csv --edges e.csv", ["e.csv", "unknown node 40"]),
        ("t.csv --edges t.csv", ["two node numbers"]),
        ("t.csv --edges none.csv", ["none.csv"]),
        ("t.csv --edges e.csv -o e.csv", ["overwrite"]),
        ("t.csv --edges e.csv --drop-missing", ["renumber"]),
        ("t.csv --edges e.csv --topology tree", ["--topology and --edges"]),
        ("t.csv --topology binary", ["2^k", "40"]),
        ("t.csv --node 40", ["node 40", "0 to 39"]),
        ("t.csv --nodes 40", ["--nodes"]),
        ("t.csv --position a,b", ["--range"]),
        ("t.csv --y a --position a,b --range 1", ["'a' is the response", "--position"]),
        ("t.csv --position a,z --range 1", ["no column", "z"]),
        ("t.csv --position a,b --range -1", ["radio range"]),
        ("--position a,b --range 1", ["--position needs a TABLE"]),
        ("--intercept", ["--intercept needs a TABLE"]),
        ("--nodes 0", ["--nodes"]),
        ("--node -1", ["node -1"]),
        ("--topology ring", ["ring"]),
        ("--protocol gossip", ["gossip"]),
        ("--clusters 3", ["--topology clusters"]),
        ("--loss 2", ["--loss"]),
        ("--rounds -1", ["--rounds"]),
        ("--compare --protocol mf", ["--compare"]),
        ("--compare -o n.npz", ["--compare"]),
    ],
)
def test_bad_input_is_named(run, data, line, words):
    Path("e.csv").write_text("0,1\n1,40\n")
    run(f"network {line}").refused(*words)
