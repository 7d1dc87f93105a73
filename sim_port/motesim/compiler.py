"""Compiles a firmware module as a board gets it. Like `launch`, this is host code."""

import subprocess
import tempfile
from pathlib import Path

from motesim.inlining import with_constants_inlined
from motesim.short_names import with_short_names


class CompileError(Exception):
    pass


def compile_for_board(
    source: Path, shown_as: Path, architecture: str | None = None, debug: bool = False
) -> bytes:
    """`shown_as` is the path on the board. Unless `debug`, heap is saved by leaving out line
    numbers, private names and the names of constants."""
    # The bare stem is a name that the import has put on the heap already.
    options = ["-s", shown_as.as_posix()] if debug else ["-O3", "-s", shown_as.stem]
    text = source.read_text(encoding="utf-8")
    if not debug and "vectors" not in shown_as.parts:  # which are read by their names
        text = with_constants_inlined(text)
    compiled = compile_text(text, shown_as, architecture, options)
    module = ".".join(shown_as.with_suffix("").parts)
    return compiled if debug else with_short_names(compiled, module)


def compile_text(text: str, name: Path, architecture: str | None, options: list[str]) -> bytes:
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
