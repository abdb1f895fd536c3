"""Each folder imports only from those below it, and the pipeline cannot reach the truth."""

import ast
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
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
    "api": {"theory", "records", "synthetic", "instruments", "pipeline", "campaigns"},
    "cli": {"theory", "records", "synthetic", "instruments", "pipeline", "campaigns"},
}


def imported_by(path):
    """The dotted name of everything that a module imports."""
    package = ["seatrial", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


def imported(folder):
    return (name for path in (ROOT / folder).rglob("*.py") for name in imported_by(path))


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_go_downward(folder):
    used = {name.split(".")[1] for name in imported(folder) if name.startswith("seatrial.")}
    assert used <= ALLOWED[folder] | {folder}


def test_theory_needs_only_numpy_and_scipy():
    used = {name.split(".")[0] for name in imported("theory")}
    assert used - sys.stdlib_module_names <= {"numpy", "scipy", "seatrial"}


def module_imports():
    """For each module of the source, the others that it imports, even inside a function."""
    paths = {
        ".".join(["seatrial", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path
        for folder in ALLOWED
        for path in (ROOT / folder).rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        names = (name if name in paths else name.rpartition(".")[0] for name in imported_by(path))
        graph[module] = {name for name in names if name in paths and name != module}
    return graph


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other():
    graph = module_imports()
    assert sum(map(len, graph.values())) > 1000
    assert cycle_in(graph) is None


def test_no_folders_import_each_other():
    """Among the folders and modules that stand side by side, at every depth."""
    siblings = defaultdict(set)
    for module, others in module_imports().items():
        for other in others:
            pairs = zip(module.split("."), other.split("."), strict=False)
            depth = next((n for n, (a, b) in enumerate(pairs, 1) if a != b), None)
            if depth:
                siblings[".".join(module.split(".")[:depth])].add(
                    ".".join(other.split(".")[:depth])
                )
    assert "seatrial.pipeline.analyses" in siblings
    assert cycle_in(siblings) is None


@pytest.mark.parametrize(
    ("folder", "foreign"),
    [
        ("analyses", {"sensors"}),
        ("sensors", {"analyses", "engine"}),
        ("engine", {"sensors", "analyses"}),
    ],
)
def test_sensors_and_analyses_meet_only_in_measurements(folder, foreign):
    names = (name.split(".") for name in imported(f"pipeline/{folder}"))
    used = {parts[2] for parts in names if parts[:2] == ["seatrial", "pipeline"]}
    assert "interfaces" in used and not used & foreign


def science():
    """The modules that make results of measurements. user.py only calls a user's own function."""
    paths = list((ROOT / "pipeline/systematic").glob("*.py"))
    for folder in ("analyses", "measurements", "kernels"):
        paths += (ROOT / "pipeline" / folder).rglob("*.py")
    return [path for path in paths if path.name != "user.py"]


def test_no_analysis_imports_an_instruments_setup():
    """Not even by way of other modules."""
    graph = module_imports()
    reached = [name for name in graph if name.startswith("seatrial.pipeline.analyses.")]
    for module in reached:
        reached += sorted(graph[module].difference(reached))
    assert "seatrial.records.options.surface" in reached
    assert [name for name in reached if name.startswith("seatrial.records.setups")] == []


def test_no_analysis_looks_into_a_setup():
    found = []
    for path in science():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            probes = isinstance(node, ast.Name) and node.id in ("getattr", "hasattr")
            reads = isinstance(node, ast.Attribute) and ast.unparse(node).endswith(
                ("context.setup", "context.partner", "setup.kind", "setup.processing")
            )
            if probes or reads:
                found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []
