import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from spsbox.cli import main
from spsbox.demo import demo_data


def _not_strict(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=_not_strict)

    def refused(self, *words):
        assert (self.code, self.out) == (2, ""), self
        for word in words:
            assert word in self.err


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """The real entry point, in this process and in an empty folder. A string is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line, *verbatim):
        monkeypatch.setattr(sys, "argv", ["spsbox", *line.split(), *map(str, verbatim)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write_table(tmp_path):
    def write_table(name, header, *columns):
        rows = np.column_stack(columns).tolist()
        lines = [header] * bool(header) + [",".join(map(str, row)) for row in rows]
        path = Path(tmp_path, name)
        path.parent.mkdir(exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write_table


@pytest.fixture
def data(write_table):
    """X and y, which are also in t.csv as the columns a, b and y."""
    X, y, _ = demo_data(40, 2, seed=1)
    write_table("t.csv", "a,b,y", X, y)
    return X, y
