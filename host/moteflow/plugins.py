"""The sensor kinds, drivers and trackers that moteflow knows, its own and those of plug-ins.

A class enters its registry when it is defined. Only installed packages, --plugin and
MOTEFLOW_PLUGINS make the PC run a plug-in; a site file can do no more than name what they brought.
"""

import functools
import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from moteflow.errors import InputError

GROUP, VARIABLE = "moteflow.plugins", "MOTEFLOW_PLUGINS"
HOW_TO_ADD = "To add one, write a plug-in (docs/plugins.md) and name it with --plugin FILE.py"

_files: set[str] = set()  # of the plug-ins that have begun to load
_loading: list[str] = []


class Registry(Mapping[str, Any]):
    """Classes by name, in the order of their definition. `package` defines the built-in ones."""

    def __init__(self, noun: str, package: str) -> None:
        self._noun, self._package = noun, package
        self._classes: dict[str, type] = {}

    def add(self, name: Any, cls: type) -> None:
        importlib.import_module(self._package)
        plain = isinstance(name, str) and name.isascii() and name.islower() and name != "none"
        if not plain or not name.replace("-", "_").isidentifier():
            raise InputError(f"{name!r} cannot name a {self._noun}. Use a-z, digits and dashes")
        # A notebook may define its own class again.
        if (other := self._classes.get(name, cls).__module__) != cls.__module__:
            raise InputError(f"{other} has a {self._noun} '{name}' already. Choose another name")
        self._classes[name] = cls
        if not cls.__module__.startswith("moteflow."):
            _files.add(str(file_of(cls)))

    def __getitem__(self, name: str) -> Any:
        return self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def _all(self) -> dict[str, type]:
        if self._package not in sys.modules:
            importlib.import_module(self._package)
        if not _loading:
            _load_all()
        return self._classes


KINDS = Registry("sensor kind", "moteflow.sensors")
DEVICES = Registry("device", "moteflow.sensors")
ALGORITHMS = Registry("tracker", "moteflow.trackers")


def use(file: str) -> str:
    """Load a plug-in, here and in the processes that this one starts."""
    _load_all()
    _load_file(path := Path(file).expanduser().resolve())
    if str(path) not in (named := os.environ.get(VARIABLE, "").split(os.pathsep)):
        os.environ[VARIABLE] = os.pathsep.join(filter(None, [*named, str(path)]))
    return file


def file_of(cls: type) -> Path:
    """Where a class is written. One that was typed in counts as in the current folder."""
    return Path(getattr(sys.modules.get(cls.__module__), "__file__", None) or "<input>").absolute()


def blame(error: BaseException) -> str | None:
    """The error with the plug-in's file and line, if it came from one."""
    places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
    what = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    own = [f"plug-in {file}, line {line}: {what}" for file, line in places if file in _files]
    return own[-1] if own else None


@functools.cache
def _load_all() -> None:
    for point in entry_points(group=GROUP):
        _run(f"'{point.name}' ({point.value})", functools.partial(_import, point.module))
    for file in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        _load_file(Path(file).expanduser().resolve())


def _import(module: str) -> None:
    if (spec := importlib.util.find_spec(module)) and spec.origin:
        _files.add(spec.origin)
    importlib.import_module(module)


@functools.cache
def _load_file(path: Path) -> None:
    spec = importlib.util.spec_from_file_location(f"{path.stem} (plug-in {len(_files)})", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"the plug-in {path} is no Python file. Check --plugin and {VARIABLE}.")
    if str(path) in _files and _defines_something(path):  # it is installed as well
        return
    _files.add(str(path))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    _run(str(path), functools.partial(spec.loader.exec_module, module))
    if not _defines_something(path):
        raise InputError(
            f"the plug-in {path} adds nothing. It needs a Sensor with a 'kind', a Driver with a "
            "'device' or a Tracker with a 'name': see docs/plugins.md."
        )


def _defines_something(path: Path) -> bool:
    registries = (KINDS, DEVICES, ALGORITHMS)
    return any(file_of(cls) == path for each in registries for cls in each._classes.values())


def _run(name: str, load: Callable[[], object]) -> None:
    _loading.append(name)
    try:
        load()
    except (Exception, SystemExit) as error:
        plain = f"plug-in {name}: {type(error).__name__}: {error}"
        raise InputError(blame(error) or plain) from error
    finally:
        _loading.pop()
