"""Compiles a firmware module as a board gets it. Like `launch`, this is host code."""

import functools
import subprocess
import tempfile
from pathlib import Path


class CompileError(Exception):
    pass


def compile_for_board(
    source: Path, shown_as: Path, architecture: str | None = None, line_numbers: bool = True
) -> bytes:
    """`shown_as` is the path on the board. Leaving out line numbers saves heap."""
    # Tracebacks get the module's name, which the import has put on the heap already.
    module = ".".join(shown_as.with_suffix("").parts).removesuffix(".__init__")
    options = ["-s", module] + ([] if line_numbers else ["-O3"])
    return compile_text(source.read_text(encoding="utf-8"), shown_as, architecture, *options)


@functools.cache  # the nodes of a site share most modules
def compile_text(text: str, name: Path, architecture: str | None, *options: str) -> bytes:
    """What mpy-cross makes of a module's source. `name` is for messages."""
    import mpy_cross

    mpy_cross.fix_perms()
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        source, out = Path(folder, name.name), Path(folder, "out.mpy")
        source.write_text(text, encoding="utf-8")
        march = [f"-march={architecture}"] if architecture else []
        command = [mpy_cross.mpy_cross, *options, *march, "-o", str(out), str(source)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        complaint = (done.stdout + done.stderr).strip()
        if done.returncode or complaint:  # a mere warning can mean broken native code
            raise CompileError(f"cannot compile {name} for {architecture}: {complaint}")
        return out.read_bytes()
