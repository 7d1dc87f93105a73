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
    import mpy_cross

    mpy_cross.fix_perms()
    # The bare stem is a name that the import has put on the heap already.
    options = ["-s", shown_as.as_posix()] if debug else ["-O3", "-s", shown_as.stem]
    options += [f"-march={architecture}"] if architecture else []
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        text, out = source.read_text(encoding="utf-8"), Path(folder, "out.mpy")
        lean = Path(folder, source.name)
        as_it_is = debug or "vectors" in shown_as.parts  # which are read by their names
        lean.write_text(text if as_it_is else with_constants_inlined(text), encoding="utf-8")
        command = [mpy_cross.mpy_cross, *options, "-o", str(out), str(lean)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        complaint = (done.stdout + done.stderr).strip()
        if done.returncode or complaint:  # a mere warning can mean broken native code
            raise CompileError(f"cannot compile {shown_as} for {architecture}: {complaint}")
        compiled = out.read_bytes()
    return (
        compiled if debug else with_short_names(compiled, ".".join(shown_as.with_suffix("").parts))
    )
