"""Shortens the names in a compiled firmware module. Like `launch`, this is host code.

MicroPython keeps every distinct name on the heap, at about 20 bytes each. So private names become
_0, _1 ..., which all modules share, and parameters that nobody passes by name lose theirs. Only the
.mpy file's table of names changes: the code stays as it is.
"""

import ast
import functools
import io
import symtable
from collections.abc import Iterator
from pathlib import Path

import mote

_FIRMWARE = Path(mote.__file__).parents[1]


def with_short_names(compiled: bytes, module: str) -> bytes:
    """`module` is the dotted name of the firmware module that mpy-cross turned into `compiled`."""
    renamed = dict.fromkeys(_nameless_parameters(module), "self")
    renamed |= {name: f"_{number}" for number, name in enumerate(_private_names(module))}
    file = io.BytesIO(compiled)
    file.seek(4)
    count, _objects = read_number(file), read_number(file)
    parts = [compiled[: file.tell()]]
    for _ in range(count):
        start, length = file.tell(), read_number(file)
        name = "" if length & 1 else file.read((length >> 1) + 1)[:-1].decode()  # odd: built in
        if short := renamed.get(name):
            parts.append(bytes([len(short) << 1]) + short.encode() + b"\0")
        else:
            parts.append(compiled[start : file.tell()])
    return b"".join(parts) + file.read()


def read_number(file: io.BytesIO) -> int:
    """An .mpy file's numbers have seven bits to a byte, the highest first."""
    value, byte = 0, 128
    while byte & 128:
        byte = file.read(1)[0]
        value = value << 7 | byte & 127
    return value


@functools.cache
def _sources() -> dict[str, str]:
    return {
        ".".join(path.relative_to(_FIRMWARE).with_suffix("").parts): path.read_text("utf-8")
        for path in (_FIRMWARE / "mote").rglob("*.py")
        if path.parent.name != "vectors"
    }


@functools.cache
def _nodes(module: str) -> list[ast.AST]:
    return list(ast.walk(ast.parse(_sources().get(module, ""))))


def _looked_up_by_name(module: str, with_own_attributes: bool) -> Iterator[str]:
    for node in _nodes(module):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.alias):
            yield from node.name.split(".")
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""
        elif isinstance(node, ast.Attribute):
            if with_own_attributes or ast.unparse(node.value) not in ("self", "super()"):
                yield node.attr


@functools.cache
def _keywords() -> set[str | None]:
    return {n.arg for module in _sources() for n in _nodes(module) if isinstance(n, ast.keyword)}


@functools.cache
def _reached_from_outside() -> set[str | None]:
    return _keywords().union(*(_looked_up_by_name(module, False) for module in _sources()))


def _globals(table: symtable.SymbolTable) -> Iterator[str]:
    """The names that live in a dict, where a function's own live in slots."""
    yield table.get_name()
    for symbol in table.get_symbols():
        if symbol.is_global() or not isinstance(table, symtable.Function):
            yield symbol.get_name()
    for child in table.get_children():
        yield from _globals(child)


def _globals_of(module: str) -> set[str]:
    return set(_globals(symtable.symtable(_sources().get(module, ""), module, "exec")))


def _nameless_parameters(module: str) -> set[str]:
    parameters = {node.arg for node in _nodes(module) if isinstance(node, ast.arg)}
    return parameters - _keywords() - _globals_of(module) - set(_looked_up_by_name(module, True))


@functools.cache
def _private_names(module: str) -> tuple[str, ...]:
    """Those of the module with its classes' bases come first, so that both give them one number."""
    nodes = _nodes(module)
    bases = {ast.unparse(b) for node in nodes if isinstance(node, ast.ClassDef) for b in node.bases}
    homes = {
        node.module
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module in _sources()
        if bases & {alias.asname or alias.name for alias in node.names}
    }
    if len(homes) > 1 or any("." in base for base in bases):
        raise ValueError(f"{module} must import its base classes by name, and from one module")
    inherited = _private_names(homes.pop()) if homes else ()
    constants = {
        ast.unparse(node.targets[0])
        for node in nodes
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const(")
    }
    names = _globals_of(module) | {n.attr for n in nodes if isinstance(n, ast.Attribute)}
    names -= {*inherited, *constants, *_reached_from_outside()}
    return inherited + tuple(sorted(n for n in names if n[:1] == "_" and n[1:2].isalpha()))
