"""Builds a node under CPython, and prints how much code and data it holds.

The argument is a tape, which needs no steps. moteflow.boards.footprint turns the counts into bytes.
"""

import ast
import gc
import json
import sys
from array import array
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from unittest.mock import MagicMock

from motesim.bench.player import Player
from motesim.install import install_ulab
from motesim.viper.catalog import firmware_modules, viper_trees


def _compiled(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that compile to something. A table's numbers count as its buffer."""
    if isinstance(node, ast.arguments) or isinstance(node, ast.List) and len(node.elts) > 32:
        return
    if isinstance(node, ast.If) and ast.unparse(node.test) == "False":  # types only
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _compiled(child)


def _size(tree: ast.AST) -> int:
    return sum(isinstance(node, ast.expr) for node in _compiled(tree))


def _code(paths: list[Path]) -> dict[str, int]:
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    kernels = [_size(tree) for path in paths for tree in viper_trees(path).values()]
    nodes = [node for tree in trees for node in _compiled(tree)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    # MicroPython keeps each name once, whichever modules use it.
    names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    names |= {name for f in functions for name in (f.name, *(a.arg for a in f.args.args))}
    return {
        "modules": len(paths),
        "code": sum(map(_size, trees)) - sum(kernels),
        "kernels": len(kernels),
        "kernel_code": sum(kernels),
        "functions": len(functions),
        "names": len(names),
    }


def _data(waiting: list[object]) -> dict[str, int]:
    seen, buffers, slots = set(), 0, 0
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, int | type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if hasattr(type(item), "__array_interface__"):  # inside the stand-in for ulab
            base = item.base  # type: ignore[attr-defined]
            slots += 8
            waiting += [] if base is None else [base]
            buffers += item.nbytes + 15 & -16 if base is None else 0  # type: ignore[attr-defined]
        elif isinstance(item, array | bytes | bytearray):
            buffers += 16 + (memoryview(item).nbytes + 15 & -16)
        else:
            inside = gc.get_referents(item)
            slots += len(inside) + 4
            waiting += inside
    return {"buffers": buffers, "slots": slots}


def _parsed_bytes(value: object) -> int:
    """What json.load makes of it on a chip, in blocks of 16 bytes. Lists grow by doubling."""
    if isinstance(value, str):
        return 32 + len(value) & -16
    if isinstance(value, dict):
        inside = [*value, *value.values()]
        return 32 + 8 * len(value) + sum(map(_parsed_bytes, inside))
    if isinstance(value, list):
        return 16 + (4 << max(len(value) - 1, 3).bit_length()) + sum(map(_parsed_bytes, value))
    return 16 * isinstance(value, float)


def _load_drivers(config: dict) -> None:
    from mote.board.drivers.wiring import open_sensor

    sys.modules["machine"] = MagicMock()
    for source in config["inputs"]:
        if source["kind"] != "rssi":
            open_sensor(source["kind"], config["wiring"])


def _app_counts(config: dict, player: Player, folder: Path) -> tuple[object, Path, int]:
    """What runs the app, a copy of its file, and its texts' bytes. It is parsed, and never run."""
    from motesim.standins import machine

    sys.modules["machine"] = machine
    vars(gc)["mem_alloc"] = lambda: 0
    from mote.board.app import App

    source, path = config.pop("app_file")[1], folder / "app.py"
    path.write_text(source, encoding="utf-8")
    constants = [n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant)]
    text_bytes = sum(len(value) for value in constants if isinstance(value, str | bytes))
    return App(dict(config["app"]), player.loop, 0), path, text_bytes


def main(arguments: list[str]) -> None:
    config = json.loads(json.loads(Path(arguments[0]).read_bytes())["config"])
    install_ulab()
    player = Player(arguments[0])
    player.boot()
    if config.get("wiring"):
        _load_drivers(config)
    app, own_files, text_bytes = None, [], 0
    if "app_file" in config:
        app, path, text_bytes = _app_counts(config, player, Path(arguments[0]).parent)
        own_files = [path]
    loaded = {name: path for name, path in firmware_modules().items() if name in sys.modules}
    tables = [v for name in loaded for v in vars(sys.modules[name]).values() if type(v) is array]
    counts = _code([*loaded.values(), *own_files])
    counts |= _data([player.loop, player.console, *tables, *filter(None, [app])])
    counts["buffers"] += text_bytes
    print(json.dumps(counts | {"nodes": config["nodes"], "config_bytes": _parsed_bytes(config)}))
