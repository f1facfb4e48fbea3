import re
import runpy
from pathlib import Path

from spsbox import plot

ROOT = Path(__file__).resolve().parents[2]


def test_one_command_knows_every_picture_in_the_docs(tmp_path):
    pictures = runpy.run_path(ROOT / "docs" / "draw.py")["PICTURES"]
    pages = "".join(path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    used = set(re.findall(r"img/([\w-]+)\.png", pages))
    assert {name for name in used if not name.startswith("paper-")} | {"hero"} == set(pictures)
    plot.save(pictures["hero"](), tmp_path / "hero.png", dpi=30)
