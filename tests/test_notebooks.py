import sys
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))
# What each notebook's text claims, checked on its own variables.
CLAIMS = {
    "1-first-region": """
assert region.test("intercept = 0, income = 0.6").p_value == 0.01
lines = {line.get_label(): line for line in axes[0].lines}
assert region.box().attained[1, 0] < lines["_ellipse"].get_ydata().min()
""",
    "2-why-sps": """
assert all(abs(row["SPS coverage"] - 0.95) < 0.03 for row in table.values()), table
(_, _, gaussian), (_, heavy, _), (_, ends, _), (_, _, middle) = (row.values() for row in table.values())
assert gaussian > 1 > middle and heavy > 0.95 and ends < 0.9, table
covered = {key: row["coverage"] for key, row in slopes.items()}
assert covered.pop(("noisier at the ends", "t")) < 0.87 < min(covered.values()), slopes
assert min(covered[name, "SPS"] for name in ("Gaussian", "noisier at the ends")) > 0.92, slopes
assert slopes["Gaussian", "SPS"]["median width"] < 1.45 * slopes["Gaussian", "t"]["median width"], slopes
""",
    "3-contraction-against-grid": """
assert (np.ptp(passed, axis=0) < np.ptp(region.box().attained, axis=1)).all()
assert {"grid", "contraction"} <= {run.method for run in comparison.runs}
""",
    "4-sensor-network": """
import numpy as np
assert (np.ptp(regions[30].box().outer, axis=1) < np.ptp(regions[4].box().attained, axis=1)).all()
""",
    "5-dynamic-systems": """
assert coverage["ordinary SPS"] < 0.75 and abs(coverage["arx"] - 0.9) < 0.06
assert gain.outer[0, 0] < 7.5 < gain.outer[0, 1] and region.stability().verdict == "proven"
assert found.verdict == "refuted" and -np.inf < economy.static_gain().outer[0, 0] < 0
""",
}


def test_every_notebook_has_its_claims_checked():
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_without_outputs(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_draws(path, tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    pytest.importorskip("statsmodels")
    kernelspec = pytest.importorskip("ipykernel.kernelspec")
    # A kernel of this interpreter, whichever others are installed.
    kernelspec.write_kernel_spec(tmp_path / "kernels" / "python3", python_arguments=[])
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    check = f"import sys\nassert sys.prefix == {sys.prefix!r}{CLAIMS[path.stem]}"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
