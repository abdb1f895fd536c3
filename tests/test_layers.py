"""Each folder imports only from those below it, and the pipeline cannot reach the truth."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ALLOWED = {
    "theory": set(),
    "records": {"theory"},
    "synthetic": {"theory", "records"},
    "instruments": {"theory", "records", "synthetic"},
    "pipeline": {"theory", "records"},
    "campaigns": {"theory", "records", "synthetic", "instruments", "pipeline"},
    "cli": {"theory", "records", "synthetic", "instruments", "pipeline", "campaigns"},
}


def imported(folder):
    """The dotted name of everything that a folder's modules import."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ["seatrial", *path.relative_to(ROOT).parts[:-1]]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else []
                for alias in node.names:
                    yield ".".join(filter(None, [*base, node.module, alias.name]))


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_go_downward(folder):
    used = {name.split(".")[1] for name in imported(folder) if name.startswith("seatrial.")}
    assert used and used <= ALLOWED[folder] | {folder}


def test_theory_needs_only_numpy_and_scipy():
    used = {name.split(".")[0] for name in imported("theory")}
    assert used - sys.stdlib_module_names <= {"numpy", "scipy", "seatrial"}
