"""Which way imports point. Those for types alone, and those inside functions, count too."""

import ast
from graphlib import TopologicalSorter

import pytest

from support import ROOT

SOURCES = {"mote": "firmware", "motesim": "sim_port", "moteflow": "host"}
# From the top down. A folder imports only from those after it, and not from one on its own line.
LAYERS = {
    "mote": "selftest > board > nodes > trackers > exchanges > filter > backends > net"
    " > units ticks config",
    "moteflow": "__main__ > cli > commands > api > sensors trackers"
    " > bench > studies > check > verify > air"
    " > boards > gateway > report > simulation > interpret > calibration > smoothing"
    " > node_config reference > files > records > site > plugins > errors paths",
}


def modules_in(folder):
    """Each module's files: its source, its stub, or both."""
    modules = {}
    for path in sorted(folder.rglob("*.py*")):
        if path.suffix in (".py", ".pyi"):
            name = ".".join(path.relative_to(folder).with_suffix("").parts)
            modules.setdefault(name.removesuffix(".__init__"), []).append(path)
    return modules


def import_graph(*folders):
    modules = {name: paths for folder in folders for name, paths in modules_in(folder).items()}
    return {
        name: {found for path in paths for found in imported_by(path, name, modules)} - {name}
        for name, paths in modules.items()
    }


def imported_by(path, name, modules):
    package = name.split(".") if path.stem == "__init__" else name.split(".")[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in modules)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join(start + ([node.module] if node.module else []))
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield from [found for found in (inner, source) if found in modules][:1]


def upward_imports(graph, package, layers):
    depth = {name: i for i, line in enumerate(layers.split(">")) for name in line.split()}
    inside = [name for name in graph if name.startswith(package + ".")]
    assert {name.split(".")[1] for name in inside} == set(depth), "give each folder a layer"
    return [
        f"{name} imports {other}"
        for name in inside
        for other in sorted(graph[name].intersection(inside))
        if (ours := name.split(".")[1]) != (theirs := other.split(".")[1])
        and depth[theirs] <= depth[ours]
    ]


@pytest.fixture(scope="module")
def graph():
    return import_graph(*(ROOT / folder for folder in SOURCES.values()))


@pytest.mark.parametrize("package", LAYERS)
def test_folders_import_only_downward(graph, package):
    assert upward_imports(graph, package, LAYERS[package]) == []


def test_the_firmware_knows_no_simulator_and_the_simulator_no_host(graph):
    links = {(name.split(".")[0], other.split(".")[0]) for name in graph for other in graph[name]}
    across = {(ours, theirs) for ours, theirs in links if ours not in (theirs, "main")}
    assert across == {("motesim", "mote"), ("moteflow", "mote"), ("moteflow", "motesim")}


def test_no_tracker_imports_another(graph):
    own = {name: name.split(".")[2] for name in graph if name.startswith("mote.trackers.")}
    del own["mote.trackers.conformance"]
    assert [(a, b) for a in own for b in graph[a] if own.get(b, own[a]) != own[a]] == []


def test_no_modules_import_each_other_in_a_circle(graph):
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


def test_hidden_imports_are_seen(tmp_path):
    files = {
        "top.py": "import p.low.typed",
        "low/typed.py": "if False:\n    from p.top import Thing",
        "low/lazy.py": "def f():\n    from .. import top",
        "low/stub.pyi": "import p.top",
    }
    (tmp_path / "p/low").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "p" / name).write_text(text)
    found = upward_imports(import_graph(tmp_path), "p", "top > low")
    assert found == [f"p.low.{name} imports p.top" for name in ("lazy", "stub", "typed")]
