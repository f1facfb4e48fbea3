"""On a real cluster: worker processes on loopback, started and stopped here."""

import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox import Sums
from spsbox.cli import main
from spsbox.demo import demo_data

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")

X, Y, _ = demo_data(600, 2)


@pytest.fixture(scope="module")
def client():
    Sums.from_data(X, Y)  # compiled once, not by each worker
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same(ours, theirs):
    assert ours.moments.gram.fractions() == theirs.moments.gram.fractions()
    assert (ours.names, ours.rows, ours.spans) == (theirs.names, theirs.rows, theirs.spans)


def test_arrays_chunked_differently_give_one_machines_bits(client):
    options = {"m": 20, "seed": 2, "source": "s", "intercept": True, "degree": 2, "first_row": 5}
    options["weights"] = np.arange(600) % 3
    with distributed.get_task_stream(client) as stream:
        sums = Sums.from_dask(da.from_array(X, (70, 1)), da.from_array(Y, 250), client=client, **options)
    assert_same(sums, Sums.from_data(X, Y, **options))
    assert sum("sum_rows" in str(task["key"]) for task in stream.data) == 11


def test_a_filtered_frame_with_empty_partitions_and_groups(client):
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y, "site": [f"s{i % 50}" for i in range(600)]})
    frame.loc[100:299, "y"] = np.nan

    def arguments(rows):
        rows = rows.dropna()
        return {"X": rows[["a", "b"]], "y": rows["y"], "groups": rows["site"]}

    sums = Sums.from_dask(**arguments(dd.from_pandas(frame, npartitions=6)), client=client)
    assert_same(sums, Sums.from_data(**arguments(frame)))
    assert sums.response == "y"


def test_a_shuffle_keeps_x_with_its_y(client):
    frame = dd.from_pandas(pd.DataFrame({"a": X[:, 0], "y": Y, "key": np.arange(600) % 7}), npartitions=5)
    shuffled = frame.shuffle("key")
    sums = Sums.from_dask(shuffled[["a"]], shuffled["y"], client=client)
    assert sums.moments.gram[0].fractions() == Sums.from_data(X[:, 0], Y).moments.gram[0].fractions()


def test_confidence_region_never_gathers_the_rows(monkeypatch):
    monkeypatch.setattr(da.Array, "__array__", lambda *_, **__: pytest.fail("computed whole"))
    rows, keep = da.from_array(X, 100), da.from_array(Y > 0, 100)
    region = spsbox.confidence_region(rows[keep], Y[Y > 0], level=0.9)
    assert_same(region.sums, Sums.from_data(X[Y > 0], Y[Y > 0]))


def test_bad_rows_are_named(client):
    y = np.where(np.arange(600) == 407, np.nan, Y)
    with pytest.raises(ValueError, match=r"row 0 is row 400.*NaN.*row 7"):
        Sums.from_dask(da.from_array(X, 100), y, client=client)
    with pytest.raises(ValueError, match="X has 600 rows, but y has 599"):
        Sums.from_data(da.from_array(X, 100), Y[1:])


def command(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["spsbox", "sums", *map(str, words)])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # not the workers' folder
    names = [f"part{k}.csv" for k in range(6)]
    for k, name in enumerate(names):
        np.savetxt(name, np.column_stack([X, Y])[k::6], "%.17g", ",", header="a,b,y", comments="")
    return names


def test_the_command_on_a_scheduler(client, tables, monkeypatch, capsys):
    remote = ("--scheduler", client.scheduler.address, "-o", "cluster.npz", *tables)
    Path(tables[3]).write_text(Path(tables[3]).read_text() + "1,,2\n")
    assert command(monkeypatch, *remote) == 2
    assert "part3.csv, line 102" in capsys.readouterr().err
    assert command(monkeypatch, *remote, "--drop-missing") == 0
    assert "dropped 1" in capsys.readouterr().err
    assert command(monkeypatch, *tables, "--drop-missing", "-o", "local.npz") == 0
    assert_same(spsbox.load("cluster.npz"), spsbox.load("local.npz"))


@pytest.mark.parametrize("model", [("--formula", "y ~ scale(a) + C(b > 0)"), ("--arx", "1,1,0")])
def test_workers_make_the_columns_of_formulas_and_lags(client, tables, monkeypatch, model):
    assert (
        command(monkeypatch, *tables[:2], *model, "-o", "far.npz", "--scheduler", client.scheduler.address)
        == 0
    )
    assert command(monkeypatch, *tables[:2], *model, "-o", "near.npz") == 0
    assert_same(spsbox.load("far.npz"), spsbox.load("near.npz"))


def test_the_command_without_dask_says_what_to_install(client, tables, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command(monkeypatch, *tables, "--scheduler", client.scheduler.address, "-o", "s.npz") == 2
    assert "spsbox[dask]" in capsys.readouterr().err


def test_an_address_where_no_scheduler_listens(tables, monkeypatch, capsys):
    monkeypatch.setattr("spsbox.sums.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert command(monkeypatch, *tables, "--scheduler", address, "-o", "s.npz") == 2
    assert "cannot reach" in capsys.readouterr().err


def test_a_worker_killed_part_way_loses_no_row(client, tmp_path):
    marker = tmp_path / "killed"

    def die_once(block):
        """On a worker that holds finished sums, so that results are lost as well as a running task."""
        holds_sums = any(type(value).__name__ == "Sums" for value in distributed.get_worker().data.values())
        if holds_sums:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return block
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    before = set(client.run(os.getpid).values())
    rows = da.from_array(X, 10).map_blocks(die_once, meta=X[:0])
    assert_same(Sums.from_dask(rows, Y, client=client), Sums.from_data(X, Y))
    assert marker.exists()
    assert len(before - set(client.run(os.getpid).values())) == 1


KEYED = pd.DataFrame({"a": X[:, 0], "y": Y, "key": np.arange(600) % 40})
SHUFFLES = {
    "merge": lambda frame: frame.merge(dd.from_pandas(KEYED[["key"]][:40], npartitions=3), on="key"),
    "shuffle": lambda frame: frame.shuffle("key"),
    "sort": lambda frame: frame.sort_values("key"),
    "set_index": lambda frame: frame.set_index("key"),
    "drop_duplicates": lambda frame: frame.drop_duplicates("a", split_out=3),
}


@pytest.mark.parametrize("kind", SHUFFLES)
def test_arrays_from_a_shuffled_frame_are_refused_with_advice_that_works(kind):
    frame = SHUFFLES[kind](dd.from_pandas(KEYED, npartitions=3))
    for x, y in ((frame[["a"]].values, frame.y.values), (frame[["a"]], frame.y.values), (frame[["a"]], Y)):
        try:
            sums = Sums.from_dask(x, y, m=2)
        except ValueError as error:
            assert "persist()" in str(error)
        else:  # Dask chose a shuffle that keeps one order
            assert y is Y or sums.moments.gram[0].fractions() == unsigned(KEYED)
    kept = frame.persist()
    for x, y in ((kept[["a"]].values, kept.y.values), (frame[["a"]], frame.y)):
        assert Sums.from_dask(x, y, m=2).moments.gram[0].fractions() == unsigned(KEYED)


def unsigned(frame):
    return Sums.from_data(frame.a, frame.y, m=2).moments.gram[0].fractions()


def test_a_clusters_shuffles_are_refused_but_not_its_rechunking(client):
    with dask.config.set({"dataframe.shuffle.method": "p2p"}):
        frame = dd.from_pandas(KEYED, npartitions=3).shuffle("key")
        with pytest.raises(ValueError, match=r"X and y .* persist\(\)"):
            Sums.from_dask(frame[["a"]].values, frame.y.values, client=client)
    rows = da.from_array(X, (600, 1)).rechunk((100, 2), method="p2p")
    assert_same(Sums.from_dask(rows, Y, client=client), Sums.from_data(X, Y))


def test_instruments_and_balanced_signs(client):
    options = {"endogenous": [1], "balanced": True, "m": 32}
    instruments = np.cos(X)
    sums = Sums.from_dask(
        da.from_array(X, 250), Y, instruments=da.from_array(instruments, 170), client=client, **options
    )
    local = Sums.from_data(X, Y, instruments=instruments, **options)
    assert_same(sums, local)
    assert sums.recipe == local.recipe and sums.moments.pilots.fractions() == local.moments.pilots.fractions()
