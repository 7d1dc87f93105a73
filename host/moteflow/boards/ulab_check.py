"""Whether a board's ulab can run the backend. A build may leave out any function.

A board describes its ulab in words: the version, such as 6.12.0-2D, every name in it, and "out="
if its functions take that.
"""

import ast
import re
from functools import cache

from moteflow.errors import MoteflowError, listed
from moteflow.paths import package_folder

_OLDEST_VERSION = (6, 6)  # the first with take
_DIMENSIONS = 2
_OPTIONAL_METHODS = ("copy", "flatten", "reshape", "sort", "tobytes", "tolist", "transpose")


def check_ulab(description: str | None, port: str) -> None:
    """The description is empty without ulab, and None if the board says only that it has one."""
    if description is not None and (problem := _problem(description)):
        raise MoteflowError(
            f"the site's backend is ulab, but the MicroPython on {port} {problem}. Set "
            "backend = \"fixed\", or flash a ulab build with 'moteflow flash --firmware FILE'."
        )


def _problem(description: str) -> str | None:
    if not description:
        return "has none"
    version, *names = description.split()
    numbers = re.match(r"(\d+)\.(\d+)\S*-(\d)D", version)
    if not numbers or (int(numbers[1]), int(numbers[2])) < _OLDEST_VERSION:
        return "has ulab {}, and needs {}.{} or later".format(version, *_OLDEST_VERSION)
    if int(numbers[3]) < _DIMENSIONS:
        return f"has a ulab for arrays of {numbers[3]} dimension, and needs {_DIMENSIONS}"
    if missing := sorted(needed_names().difference(names)):
        return f"has a ulab without {listed(missing)}"
    return None


@cache
def needed_names() -> frozenset[str]:
    """Such as numpy.linalg.inv: all that the backend's source takes from ulab."""
    names = {"out="}
    for source in (package_folder("mote") / "backends/ulab").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(source.read_bytes())))
        imported = {
            alias.asname or alias.name: f"{node.module}.{alias.name}".removeprefix("ulab.")
            for node in nodes
            if isinstance(node, ast.ImportFrom) and str(node.module).partition(".")[0] == "ulab"
            for alias in node.names
        }
        names |= set(imported.values())
        for text in (ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)):
            first, _, rest = text.partition(".")
            if first in imported and re.fullmatch(r"[\w.]+", rest):
                names.add(f"{imported[first]}.{rest}")
            elif (method := text.rpartition(".")[2]) in _OPTIONAL_METHODS:
                names.add(f"numpy.ndarray.{method}")
    return frozenset(names)
