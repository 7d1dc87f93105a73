"""Finds the viper functions, and reroutes the calls to them."""

import ast
import contextlib
import functools
import importlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from motesim.install import install_viper
from motesim.sources import firmware_sources

Function = Callable[..., Any]
POINTER_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}
_SMALL_INT = 1 << 30  # beyond it, a 32-bit MicroPython allocates


class KernelError(Exception):
    """A kernel did something whose result differs between machines, or that corrupts memory."""


@dataclass(frozen=True, eq=False)
class Kernel:
    function: Function
    path: Path
    tree: ast.FunctionDef

    @functools.cached_property
    def name(self) -> str:
        """As in "rows.fill"."""
        return f"{self.path.stem}.{self.tree.name}"

    @functools.cached_property
    def widths(self) -> dict[str, int]:
        """By argument: the bytes per element of a pointer, or 0 for an integer."""
        return {
            argument.arg: POINTER_BYTES.get(getattr(argument.annotation, "id", ""), 0)
            for argument in self.tree.args.args
        }

    def check_arguments(self, arguments: tuple[Any, ...]) -> None:
        if len(arguments) != len(self.widths):
            raise KernelError(f"{self.name} takes {len(self.widths)} arguments")
        for (name, width), value in zip(self.widths.items(), arguments):
            if not width:
                self.check_small(value, name)
                continue
            view = memoryview(value)
            if view.itemsize != width or view.format not in "bBhHiI":
                raise KernelError(
                    f"{self.name}: {name} is a ptr{8 * width}, but its array is '{view.format}'"
                )

    def check_small(self, value: object, name: str) -> None:
        if not isinstance(value, int) or not -_SMALL_INT <= value < _SMALL_INT:
            raise KernelError(f"{self.name}: {name} is {value!r}, not an int within ±2^30")


@functools.cache
def viper_trees(path: Path) -> dict[str, ast.FunctionDef]:
    """The viper functions of a file, in their order there."""
    source = path.read_text(encoding="utf-8")
    if "viper" not in source:
        return {}
    found = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef)
        and any(ast.unparse(mark) == "micropython.viper" for mark in node.decorator_list)
    ]
    return {node.name: node for node in sorted(found, key=lambda node: node.lineno)}


@functools.cache
def kernel_of(function: Function) -> Kernel:
    path = Path(function.__globals__["__file__"])
    return Kernel(function, path, viper_trees(path)[function.__name__])


@functools.cache
def firmware_modules() -> dict[str, Path]:
    """Every module of the `mote` package, by its dotted name."""
    return {".".join(p.with_suffix("").parts): source for p, source in firmware_sources().items()}


def all_kernels(loaded_only: bool = False) -> list[Kernel]:
    install_viper()
    return [
        kernel_of(getattr(importlib.import_module(module), name))
        for module, path in firmware_modules().items()
        if module in sys.modules or not loaded_only
        for name in viper_trees(path)
    ]


@contextlib.contextmanager
def routed(runner_of: Callable[[Kernel], Function]) -> Iterator[None]:
    """Send each kernel's calls to runner_of(kernel), also for kernels that are yet to be loaded.

    The function objects stay and only their code is swapped, since callers hold them by now.
    """
    undo = contextlib.ExitStack()

    def divert(function: Function) -> Function:
        runner = functools.cache(lambda: runner_of(kernel_of(function)))
        undo.callback(setattr, function, "__code__", function.__code__)
        undo.callback(setattr, function, "__kwdefaults__", function.__kwdefaults__)
        function.__code__, function.__kwdefaults__ = _forward.__code__, {"runner": runner}
        return function

    with undo:
        for kernel in all_kernels(loaded_only=True):
            divert(kernel.function)
        micropython: Any = sys.modules["micropython"]
        undo.callback(setattr, micropython, "viper", micropython.viper)
        micropython.viper = divert
        yield


def _forward(*arguments: Any, runner: Callable[[], Function]) -> Any:
    return runner()(*arguments)


def compile_tree(kernel: Kernel, tree: ast.FunctionDef, helpers: dict[str, Any]) -> Function:
    """A rewritten kernel as a function that sees the constants of the original's module."""
    tree.decorator_list, tree.returns = [], None
    for argument in tree.args.args:
        argument.annotation = None
    module = ast.fix_missing_locations(ast.Module([tree], []))
    scope = kernel.function.__globals__ | helpers
    exec(compile(module, kernel.path, "exec"), scope)
    return scope[tree.name]
