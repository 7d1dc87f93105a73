"""Where the files that ship with moteflow are, in a wheel or in a checkout."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parent
_BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

EXAMPLES = _PACKAGE / "examples"
BOARDS = _BUNDLED / "boards"
MAIN_PY = _BUNDLED / "firmware" / "main.py"


def package_folder(name: str) -> Path:
    """The source folder of `mote` or `motesim`, found without importing it."""
    spec = find_spec(name)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent
