"""What a program can see of spsbox: names, signatures, flags, JSON keys and seeded results.

`python -m tests.released > tests/fixtures/release-N.json` records them when a release adds to them.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import typer

import spsbox
from spsbox.cli.app import app

PACKAGES = ("spsbox", "spsbox.bench", "spsbox.network", "spsbox.plot")
COMMANDS = (
    "demo",
    "box {table} --intercept",
    "pave {table} --gap 0.5",
    "contains {table} --at 1,2",
    "predict {table} --at {table}",
    "sums {table} -o {folder}/s.npz",
    "plot {table} --gap 0.5 -o {folder}/p.png",
    "network --topology binary --protocol tas",
)
OPTIONS = {
    "defaults": {},
    "seed and source": {"seed": 7, "source": "north", "m": 40, "q": 3},
    "plain": {"norm": "plain", "level": 0.9, "search": (-9, 9)},
    "integer groups": {"groups": np.arange(48) // 2 - 3, "intercept": True},
    "text groups": {"groups": [f"site {i % 16}" for i in range(48)], "degree": 2},
    "weights": {"weights": np.arange(48) % 5 / 4},
}


def rows():
    """Small whole numbers, so that no platform's rounding enters."""
    draws = np.random.RandomState(0).randint(-20, 21, (48, 3)).astype(float)
    return draws[:, :2], draws @ [1, 2, 0.5]


def signature(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_method(item):
    return inspect.isfunction(item) or inspect.ismethod(item)


def library():
    """Each public name's signature, or None where it is not called."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = signature(value) if inspect.isfunction(value) or name == "Region" else None
            if inspect.isclass(value):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                for member in {*dir(value), *(field.name for field in fields)}:
                    item = getattr(value, member, None)
                    if not member.startswith("_"):
                        found[f"{path}.{member}"] = signature(item) if is_method(item) else None
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(o for p in command.params for o in (*p.opts, *p.secondary_opts) if o.startswith("-"))
        for name, command in commands.items()
    }


def json_keys(line):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        table = Path(folder, "t.csv")
        np.savetxt(table, np.column_stack(rows()), delimiter=",", header="a,b,y", comments="")
        app([w.format(table=table, folder=folder) for w in line.split()] + ["--json"], standalone_mode=False)
    return sorted(json.loads(out.getvalue()))


def seeded(options):
    """A digest of the exact sums, read from format 1's entries; and the region's box."""
    region = spsbox.confidence_region(*rows(), **options)
    with tempfile.TemporaryDirectory() as folder:
        region.save(Path(folder, "r.npz"))
        with np.load(Path(folder, "r.npz")) as saved:
            exponent = json.loads(saved["header"].tobytes())["sums.moments.gram.exponent"]
            raw, lengths = saved["sums.moments.gram.bytes"].tobytes(), saved["sums.moments.gram.lengths"]
    ends = lengths.ravel().cumsum().tolist()
    sums = [
        int.from_bytes(raw[start:end], "little", signed=True) << (exponent + 2000)
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    digest = hashlib.sha256(repr(sums).encode()).hexdigest()
    return {"sums": digest, "m": region.m, "q": region.q, "outer": region.box().outer.tolist()}


if __name__ == "__main__":
    record = {
        "library": library(),
        "flags": flags(),
        "json": {line: json_keys(line) for line in COMMANDS},
        "seeded": {name: seeded(options) for name, options in OPTIONS.items()},
    }
    parts = (
        f'"{part}": {{\n' + ",\n".join(f'"{key}": {json.dumps(entries[key])}' for key in sorted(entries))
        for part, entries in record.items()
    )
    print("{" + "},\n".join(parts) + "}}")
