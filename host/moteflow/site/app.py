"""The MicroPython file that a node's `app` names. It is read and parsed here, and never run."""

import ast
import warnings
from pathlib import Path

from moteflow.errors import InputError
from moteflow.site.model import Node, Site

_MOST_BYTES = 200_000  # more than any board's heap


def app_path(site: Site, node: Node) -> Path | None:
    return site.folder / node.app if node.app else None


def app_source(path: Path) -> str:
    """Raises InputError unless it is Python."""
    if not path.is_file():
        raise InputError(f"the app {path} is not there. Put it beside the site file.")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"the app {path} is too large for any board. Shorten it.")
        source = path.read_text(encoding="utf-8-sig")
        with warnings.catch_warnings(action="ignore"):
            compile(ast.parse(source), path.name, "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(f"cannot read the app {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"the app {path} is not UTF-8 text. Save it as that.") from None
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"the app {path}{line}: {error.msg}. Correct that.") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError(f"the app {path} cannot be read as Python. Check the file.") from None
    return source
