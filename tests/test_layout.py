"""import-linter holds the layers; this holds what it cannot see."""

import ast
from collections import defaultdict
from pathlib import Path

import spsbox

ROOT = Path(spsbox.__file__).parent
OUTSIDERS = {"_asdict", "_fields", "_replace"}  # every named tuple has them


def private_names():
    """For each package, the underscored names that it defines, and those that it uses."""
    defined, used = defaultdict(set), defaultdict(set)
    for path in ROOT.rglob("*.py"):
        package = path.relative_to(ROOT).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[package].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[package].add(node.id)
            elif isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else used)[package].add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used[package].update(alias.name for alias in node.names)
    return defined, {p: {n for n in names if n[0] == "_" and n[-1] != "_"} for p, names in used.items()}


def test_no_package_uses_the_underscored_names_of_another():
    defined, used = private_names()
    ours = set().union(*defined.values()) - OUTSIDERS
    assert "_report" in used["region"]
    assert not [(package, name) for package in used for name in used[package] & ours - defined[package]]
