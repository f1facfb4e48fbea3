import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from spsbox import verify


@pytest.mark.parametrize(
    "line", ["box t.csv", "intervals t.csv", "predict t.csv --at t.csv", "box t.csv --x a --arx 0,2,0"]
)
def test_the_certificate_claims_what_the_command_prints(line, run, data):
    assert "sees the data" in " ".join(run(f"{line} --m 20 --certificate proof.json").out.split())
    printed = run(f"{line} --m 20 --json --certificate proof.json").json
    assert json.loads(Path("proof.json").read_text())["outer"] == printed["outer"]
    checked = run("verify proof.json")
    assert checked.code == 0 and f"<= {printed['outer'][0][1]!r} in the whole region" in checked.out


def test_saved_sums_are_taken_on_trust(run, data):
    run("sums t.csv -o s.npz")
    assert run("box s.npz --certificate proof.json").code == 0
    assert "TAKEN ON TRUST" in run("verify proof.json").out


def test_the_checker_runs_alone_and_gives_what_the_command_gives(run, data):
    run("box t.csv --m 20 --certificate good.json")
    file = json.loads(Path("good.json").read_text())
    file["outer"][1][0] += 0.01
    Path("moved.json").write_text(json.dumps(file))
    Path("cut.json").write_text(json.dumps(file)[:500])
    shutil.copy(verify.__file__, "verify.py")
    for name, code in {"good.json": 0, "moved.json": 1, "cut.json": 2, "t.csv": 2, "absent": 2}.items():
        alone = subprocess.run(
            [sys.executable, "-I", "-S", "verify.py", name], capture_output=True, text=True
        )
        ours = run("verify", name)
        assert (alone.returncode, alone.stdout, alone.stderr) == (
            code,
            ours.out,
            ours.err,
        ) and ours.code == code


def test_a_certificate_replaces_no_other_file(run, data):
    before = Path("t.csv").read_text()
    run("box t.csv --certificate t.csv").refused("--certificate t.csv would overwrite the input")
    run("box t.csv --certificate both -o both").refused("both name")
    run("intervals t.csv --certificate -").refused("needs the name of a file")
    assert Path("t.csv").read_text() == before and not Path("both").exists()
