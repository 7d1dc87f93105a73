"""Real MicroPython, with the viper kernels compiled for this machine.

`python -m motesim.launch.micropython` installs conda-forge's build into the current Python
environment. Without that, the extra `micropython` serves. Both are pinned. A `micropython` on the
PATH is never taken: it may be older than mpy-cross, or built without viper.
"""

import platform
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import motesim
from motesim.launch.cpython import entry_code
from motesim.sources import firmware_sources

VERSION = "1.29.0"
HOME = Path(sys.prefix) / "share" / "moteflow" / f"micropython-{VERSION}"
_GET_EXTRA = 'pip install ".[micropython]"'
_NOT_INSTALLED = (
    f"real MicroPython is not installed. In a checkout, run: {_GET_EXTRA}, or, with micromamba: "
    f"{sys.executable} -m motesim.launch.micropython"
)

# The extra's interpreter is a CPython extension. It starts sooner without `site`.
_START_EXTENSION = """
import sys
sys.path.append(sys.argv.pop(1))
import micropython_run
sys.exit(micropython_run.run_main(sys.argv))
"""


def interpreter() -> list[str]:
    """The command that starts MicroPython. Raises OSError if there is none."""
    if program := _own_program():
        return [program]
    spec = find_spec("micropython_run")
    if spec is None or spec.origin is None:
        raise OSError(_NOT_INSTALLED)
    return [sys.executable, "-I", "-S", "-c", _START_EXTENSION, str(Path(spec.origin).parent)]


def missing() -> str | None:
    try:
        interpreter()
    except OSError as error:
        return str(error)
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return "MicroPython compiles viper for x86-64 PCs only. Use --runtime cpython."
    return None


def command(module: str, arguments: list[str], folder: Path, heap_bytes: int) -> list[str]:
    # Only our two packages are put in reach: site-packages could shadow MicroPython's modules.
    (folder / "motesim").symlink_to(motesim.__path__[0])
    for place, source in firmware_sources().items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).symlink_to(source)
    script = folder / "start.py"
    script.write_text(entry_code(module, arguments), encoding="utf-8")
    return [*interpreter(), "-X", f"heapsize={heap_bytes}", str(script)]


def install() -> str | None:
    """Fetch the pinned build with micromamba. Returns what went wrong, if anything did."""
    if _own_program():
        return None
    if not (micromamba := shutil.which("micromamba")):
        return f"micromamba is not installed. The extra serves instead: {_GET_EXTRA}"
    options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
    create = [micromamba, "create", *options, "--prefix", str(HOME), f"micropython=={VERSION}"]
    if subprocess.run(create).returncode or not _own_program():
        shutil.rmtree(HOME, ignore_errors=True)  # half of it would hide the extra
        return f"micromamba could not install MicroPython. The extra serves instead: {_GET_EXTRA}"
    return None


def _own_program() -> str | None:
    return shutil.which("micropython", path=HOME / "bin")


if __name__ == "__main__":
    sys.exit(install())
