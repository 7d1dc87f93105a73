"""Copies the firmware and the simulator into a folder, for a MicroPython that has no viper.

Every change keeps the line numbers, so that tracebacks point into the real source.
"""

import ast
import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from motesim.compiler import compile_for_board
from motesim.sources import firmware_sources

_NATIVE = re.compile(r"^[ \t]*@micropython\.(viper|native)\b.*$", re.MULTILINE)
_SIMPLE = (ast.Expr, ast.Assign, ast.AugAssign, ast.AnnAssign)


def stage(
    folder: Path, entry: str | None = None, compiled: bool = False, line_numbers: bool = True
) -> None:
    """Fill `folder` with mote, motesim and the top-level package or module of `entry`.

    With `compiled`, mote is turned into .mpy files, which is how a board holds it.
    """
    for name in {"mote", "motesim", (entry or "mote").partition(".")[0]}:
        for source, relative in _sources(name):
            text, kernels = _NATIVE.subn("", source.read_text(encoding="utf-8"))
            if ".".join(relative.with_suffix("").parts).removesuffix(".__init__") == entry:
                text = with_pauses(text)
            target = folder / relative
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text, encoding="utf-8")
            if compiled and name == "mote":
                _compile(target, relative, line_numbers and not kernels)  # machine code has none


def with_pauses(source: str) -> str:
    """Make `main` a generator that pauses in each round of its loops, and at its gc.collect().

    The wasm build frees nothing while Python code is running, not even in gc.collect(), so a
    long run would fill its 2 GB. Its launcher collects during pauses: always where `main`
    yields True, and otherwise now and then.
    """
    lines = source.encode().splitlines(keepends=True)
    mains = [
        n for n in ast.parse(source).body if isinstance(n, ast.FunctionDef) and n.name == "main"
    ]
    places = {(n.lineno, n.col_offset, _collects(n)) for m in mains for n in _pause_before(m)}
    for line, column, collects in sorted(places, reverse=True):
        text = lines[line - 1]
        lines[line - 1] = text[:column] + f"yield {collects}; ".encode() + text[column:]
    return b"".join(lines).decode()


def _collects(statement: ast.stmt) -> bool:
    return ast.unparse(statement) == "gc.collect()"


def _pause_before(node: ast.AST) -> Iterator[ast.stmt]:
    if isinstance(node, ast.For | ast.While):
        yield from [statement for statement in node.body if isinstance(statement, _SIMPLE)][:1]
    elif isinstance(node, ast.Expr) and _collects(node):
        yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield from _pause_before(child)


def _sources(name: str) -> Iterator[tuple[Path, Path]]:
    if name == "mote":
        yield from ((source, place) for place, source in firmware_sources().items())
        return
    spec = find_spec(name)
    if spec is None:
        return  # the runtime then reports the failed import, as any other would
    for location in spec.submodule_search_locations or []:
        for source in Path(location).rglob("*.py"):
            yield source, name / source.relative_to(location)
    if spec.origin and not spec.submodule_search_locations:
        yield Path(spec.origin), Path(f"{name}.py")


def _compile(source: Path, shown_as: Path, line_numbers: bool) -> None:
    source.with_suffix(".mpy").write_bytes(compile_for_board(source, shown_as, None, line_numbers))
    source.unlink()  # or it would be loaded instead
