import contextlib
import dataclasses
import io
import json
import random
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spsbox
from spsbox.demo import demo_data
from spsbox.interval.dyadic import Dyadic
from spsbox.region import files
from spsbox.store import archive
from spsbox.sums.moments import Moments

FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(value):
    """Everything an object holds, with doubles by their bits."""
    if isinstance(value, spsbox.Region):
        return [contents(part) for part in (value.sums, value.settings)]
    if isinstance(value, Dyadic):
        return value.shape, value.fractions()
    if dataclasses.is_dataclass(value):
        return type(value), [
            contents(getattr(value, field.name))
            for field in dataclasses.fields(value)
            if field.name != "row_copy"
        ]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value.hex() if isinstance(value, float) else value


def small_region(**options):
    X, y, _ = demo_data(20, 2)
    return spsbox.confidence_region(X, y, m=6, q=1, names=["a", "b"], **options)


def extreme_sums():
    X, y, _ = demo_data(9, 2)
    X = X * [1e300, 1e-300]
    options = {"m": 3, "seed": -(10**30), "names": ["\udcff\0", "é\n"], "groups": np.arange(9) // 2}
    return spsbox.Sums.from_data(X, y, **options) + spsbox.Sums.from_data(X, y, first_row=2**61, **options)


def inexact_sums():
    sums = small_region().sums
    radius, constant = Dyadic.of(np.full(6, 1e-30)), np.arange(6) == 0
    return dataclasses.replace(sums, moments=Moments(sums.moments.gram, radius, constant))


OBJECTS = {
    "sums": extreme_sums,
    "inexact sums": inexact_sums,
    "region": lambda: small_region(norm="plain", search=[[-np.inf, 0.5], [0, 1]]),
    "focused region": lambda: small_region(constraints="a + b <= 3").focus("a - b", 0.3),
    "intervals": lambda: small_region().intervals(),
    "two rays": lambda: dataclasses.replace(small_region().bounds("a"), excluded=np.array([[0.25, 0.5]])),
    "test": lambda: small_region().test("a = 0, b >= 1"),
    "box": lambda: small_region().box(),
    "empty box": lambda: small_region(search=[50, 51]).box(),
    "bounds": lambda: small_region().bounds([[1, -1], [0, 2], [3, 1]]),
    "paving": lambda: small_region().pave(0.5),
    "empty paving": lambda: small_region(search=[50, 51]).pave(),
    "whitened paving": lambda: small_region().pave(0.5, frame="whitened"),
    "projection": lambda: dataclasses.replace(small_region().pave(0.5), projection=(1, 0)),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_a_round_trip_changes_no_bit(tmp_path, kind):
    original = OBJECTS[kind]()
    original.save(tmp_path / "no suffix")
    assert [path.name for path in tmp_path.iterdir()] == ["no suffix"]
    assert contents(spsbox.load(tmp_path / "no suffix")) == contents(original)


@pytest.fixture
def saved(tmp_path):
    """A paving with its region: a file with every part."""
    region = small_region(search=[-1, 1])
    files.save_with_region(region.pave(0.8, frame="whitened"), region, tmp_path / "f.npz")
    return tmp_path / "f.npz"


def entries_of(path):
    with np.load(path, allow_pickle=False) as members:
        arrays = dict(members)
    return json.loads(arrays.pop("header").item()) | arrays


def rewrite(path, entries, write=np.savez):
    arrays = {name: value for name, value in entries.items() if isinstance(value, np.ndarray)}
    header = json.dumps({name: value for name, value in entries.items() if name not in arrays})
    write(path, header=np.array(header.encode()), **arrays)


def test_a_file_repacked_by_numpy_loads(saved):
    before, entries = contents(files.read(saved)), entries_of(saved)
    entries["boundary"] = np.asfortranarray(entries["boundary"].astype(">f8"))
    rewrite(saved, entries, np.savez_compressed)
    assert contents(files.read(saved)) == before


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"spsbox_version": np.array(3)}, "version 3, newer"),
        ({"kind": "model"}, "unknown kind"),
        ({"status": "fine"}, "status"),
        ({"names": ["a"]}, "does not fit"),
        ({"q": 2}, "does not belong"),
        ({"region.q": 6}, "less than m"),
        ({"region.norm": "l1"}, "norm"),
        ({"region.search": np.array([[1.0, 0], [0, 1]])}, "reversed"),
        ({"sums.rows": 21}, "rows"),
        ({"sums.spans": {"": [[0, 20], [10, 30]]}}, "overlap"),
        ({"sums.terms.intercept": True}, "3 parameters"),
        ({"sums.terms.degree": 10**9}, "limit"),
        ({"sums.moments.gram.exponent": 10**12}, "bits"),
        ({"boundary": np.array([[[1.0, 0], [0, 1]]])}, "reversed"),
        ({"estimate": np.array([print, print], dtype=object)}, "object"),
        ({"volume": np.array([2.0, 1.0])}, "volume"),
        ({"projection": [0, -1]}, "projection"),
    ],
)
def test_an_inconsistent_file_is_refused(saved, change, words):
    rewrite(saved, entries_of(saved) | change)
    with pytest.raises(ValueError, match=rf"f\.npz.*{words}"):
        spsbox.load(saved)


def test_missing_empty_and_foreign_files(tmp_path):
    path = tmp_path / "f.npz"
    with pytest.raises(FileNotFoundError):
        spsbox.load(path)
    for write, words in (
        (lambda: path.write_text(""), "empty"),
        (lambda: path.write_text("a,b\n1,2\n"), "not a file that spsbox saved"),
        (lambda: np.savez(path, a=[1]), "not a file that spsbox saved"),
    ):
        write()
        with pytest.raises(ValueError, match=words):
            spsbox.load(path)


def peak_while_refused(path, words):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=words):
            spsbox.load(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_unpacked_size_is_limited_before_allocating(saved, monkeypatch):
    monkeypatch.setattr(archive, "MAX_HEADER_BYTES", 1_000_000)
    rewrite(saved, entries_of(saved) | {"inner": np.zeros((500_000, 2, 2))}, np.savez_compressed)
    assert peak_while_refused(saved, "would unpack") < 1_000_000


def test_a_false_shape_allocates_nothing(saved):
    entries, header = entries_of(saved), io.BytesIO()
    del entries["inner"]
    rewrite(saved, entries)
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**8, 2, 2)}
    )
    with zipfile.ZipFile(saved, "a") as members:
        members.writestr("inner.npy", header.getvalue())
    assert peak_while_refused(saved, "wrong size") < 1_000_000


def test_what_could_not_be_loaded_is_not_saved(saved, monkeypatch):
    before = saved.read_bytes()
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="limit"):
        small_region().save(saved)
    assert saved.read_bytes() == before


def test_fuzzed_bytes_are_refused_or_change_nothing(saved):
    draw, whole, before = random.Random(0), saved.read_bytes(), contents(files.read(saved))
    directory, refused = whole.index(b"PK\x01\x02"), 0
    for _ in range(1000):
        damaged = bytearray(whole[: draw.randrange(len(whole))] if draw.random() < 0.1 else whole)
        for _ in range(draw.randint(1, 3) if len(damaged) == len(whole) else 0):
            place = draw.randrange(draw.choice([0, directory]), len(whole))
            damaged[place] = draw.choice([0, 255, damaged[place] ^ 1 << draw.randrange(8)])
        saved.write_bytes(damaged)
        try:
            assert contents(files.read(saved)) == before
        except ValueError as error:
            assert "f.npz" in str(error)
            refused += 1
    assert refused > 500


def test_fuzzed_entries_are_refused_or_give_a_usable_object(saved):
    draw, entries = random.Random(0), entries_of(saved)
    odd = [
        None,
        True,
        -1,
        0,
        3,
        10**40,
        0.5,
        "",
        "box",
        "sums",
        [],
        [1, 2],
        ["a", "a"],
        {},
        {"": [[1]]},
        [[]],
    ]
    odd += [np.array(1), np.zeros(0), np.full(2, np.nan), np.ones((6, 6), np.uint16), np.ones((2, 2), bool)]
    for _ in range(300):
        changed, name = dict(entries), draw.choice(sorted(entries))
        value = changed.pop(name)
        if isinstance(value, np.ndarray) and value.ndim and draw.random() < 0.5:
            changed[name] = draw.choice([value[::-1], value[1:], value.ravel(), value[None], value * 0])
        elif draw.random() < 0.9:
            changed[name] = draw.choice(odd)
        rewrite(saved, changed)
        loaded = None
        with contextlib.suppress(ValueError):
            loaded = files.read(saved)
        if loaded is not None:
            assert repr(loaded.result or loaded.sums)
            assert spsbox.Region.of(loaded.sums, loaded.settings).contains([0.2, 0.3]) in (True, False)


def test_files_of_version_1_keep_their_meaning():
    X, y, _ = demo_data(20, 2)
    sums = spsbox.Sums.from_data(X, y, m=6, source="lab", names=["a", "b"])
    old = spsbox.load(FIXTURES / "v1-sums.npz")
    # The data are drawn again here, and another platform's logarithm may change their last bits.
    assert np.allclose(old.moments.gram.to_float(), sums.moments.gram.to_float(), rtol=1e-9)
    assert (old.names, old.sources, old.rows, old.seed) == (("a", "b"), ("lab",), 20, 0)

    region = spsbox.load(FIXTURES / "v1-region.npz")
    assert (region.q, region.norm, region.search.tolist()) == (1, "plain", [[-1, 1], [-1, 1]])
    assert np.allclose(spsbox.load(FIXTURES / "v1-bounds.npz").outer, small_region().bounds([1, -1]).outer)

    box = files.read(FIXTURES / "v1-box.npz")
    assert np.allclose(box.result.outer, spsbox.Region.of(box.sums, box.settings).box().outer)
    paving = files.read(FIXTURES / "v1-paving.npz")
    centres = paving.result.origin + paving.result.inner.mean(axis=2) @ paving.result.transform.T
    assert len(centres) > 0
    assert spsbox.Region.of(paving.sums, paving.settings).contains(centres).all()


def test_files_of_version_1_can_be_focused():
    old = files.read(FIXTURES / "v1-box.npz")
    region = spsbox.Region.of(old.sums, old.settings)
    table = region.intervals()
    assert old.sums.moments.pilots is None and table.status == "converged"
    pinned = small_region().intervals("a", weight=table.focus_weights[0])
    assert np.allclose(table.outer[0], pinned.outer[0])


def test_files_of_version_2_keep_their_meaning():
    region = spsbox.load(FIXTURES / "v2-focused.npz")
    assert (region.norm, region.focus_weight, region.constraints) == ("focused", 0.3, "a + b <= 3")
    assert np.allclose(region.box().outer, OBJECTS["focused region"]().box().outer)
    table, test = (spsbox.load(FIXTURES / f"v2-{kind}.npz") for kind in ("intervals", "test"))
    again = small_region().intervals(weight=0.5)
    assert np.allclose(table.outer, again.outer) and table.p_value.tolist() == again.p_value.tolist()
    assert test.names == ("a = 0", "b >= 1")
    assert test.p_value == small_region().test("a = 0, b >= 1", weight=0.5).p_value
