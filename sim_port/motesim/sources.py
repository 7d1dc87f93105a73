"""The firmware's source files, with the packages that trackers bring. This is host code."""

import json
import os
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import mote

_VARIABLE = "MOTESIM_TRACKERS"  # so that the processes which this one starts know them too


def add_tracker(name: str, folder: Path) -> None:
    """From now on, that folder is the package mote.trackers.NAME."""
    os.environ[_VARIABLE] = json.dumps(_added() | {name: str(folder)})


def firmware_sources() -> dict[Path, Path]:
    """Each file, by its path on a board."""
    folders = {"mote": mote.__path__[0]} | {f"mote/trackers/{n}": f for n, f in _added().items()}
    return {
        place / source.relative_to(folder): source
        for place, folder in folders.items()
        for source in sorted(Path(folder).rglob("*.py"))
    }


def import_added_trackers() -> None:
    for name, folder in _added().items():
        spec = spec_from_file_location(f"mote.trackers.{name}", Path(folder, "__init__.py"))
        if spec and spec.loader and spec.name not in sys.modules:
            sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[spec.name])


def _added() -> dict[str, str]:
    return json.loads(os.environ.get(_VARIABLE, "{}"))
