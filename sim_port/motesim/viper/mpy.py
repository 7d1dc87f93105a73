"""Compiles a module with mpy-cross, and takes the machine code out of the result.

The format is that of py/persistentcode.c in MicroPython, version 6.
"""

import io
from collections.abc import Iterator
from pathlib import Path

from motesim.compiler import compile_text
from motesim.viper.catalog import viper_trees

ARCHITECTURES = ("rv32imc", "xtensawin")
_BYTECODE, _VIPER = 0, 2
_STR, _BYTES, _TUPLE = 5, 6, 10  # objects of lower kinds are a single byte


def compile_module(path: Path, architecture: str) -> bytes:
    return compile_text(path.read_text(encoding="utf-8"), path, architecture, "-s", path.name)


def machine_code(path: Path, architecture: str) -> dict[str, bytes]:
    """By function: the code of a module's viper functions."""
    if not viper_trees(path):
        return {}
    blocks = _blocks(compile_module(path, architecture))
    code = [content for kind, content in blocks if kind == _VIPER]
    return dict(zip(viper_trees(path), code, strict=True))


def machine_code_bytes(compiled: bytes) -> int:
    """What a compiled module takes of a chip's executable RAM, with the system's headers."""
    return sum((len(code) + 3 & -4) + 8 for kind, code in _blocks(compiled) if kind != _BYTECODE)


def bytecode_in_place_of_kernels(path: Path) -> list[bytes]:
    """What a MicroPython without viper holds for a module's viper functions."""
    kinds = [kind for kind, _ in _blocks(compile_module(path, ARCHITECTURES[0]))]
    plain = path.read_text(encoding="utf-8").replace("@micropython.viper", "")
    blocks = _blocks(compile_text(plain, path, ARCHITECTURES[0], "-O3", "-s", path.name))
    return [code for kind, (_, code) in zip(kinds, blocks, strict=True) if kind == _VIPER]


def _blocks(compiled: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the content of each block of code."""
    file = io.BytesIO(compiled[4:])
    qstrs, objects = _read_number(file), _read_number(file)
    for _ in range(qstrs):
        length = _read_number(file)
        if not length & 1:  # else it is one of the interpreter's own
            file.read((length >> 1) + 1)
    for _ in range(objects):
        _skip_object(file)
    return _block_and_children(file)


def _skip_object(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_read_number(file)):
            _skip_object(file)
    elif kind >= _STR:
        file.read(_read_number(file) + (kind in (_STR, _BYTES)))


def _block_and_children(file: io.BytesIO) -> Iterator[tuple[int, bytes]]:
    head = _read_number(file)
    yield head & 3, file.read(head >> 3)
    if head & 3 != _BYTECODE:
        _read_number(file)  # flags
    for _ in range(_read_number(file) if head & 4 else 0):
        yield from _block_and_children(file)


def _read_number(file: io.BytesIO) -> int:
    """Seven bits to a byte, the highest first."""
    value, byte = 0, 128
    while byte & 128:
        byte = file.read(1)[0]
        value = value << 7 | byte & 127
    return value
