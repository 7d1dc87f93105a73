"""Runs a module of the firmware or the simulator on a chosen runtime, and reads what it prints."""

import re
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from moteflow.errors import OUT_OF_MEMORY, InputError, MoteflowError, tells_of_no_memory
from moteflow.paths import package_folder
from motesim.launch import launcher
from motesim.sources import firmware_sources

_KILLED = -9  # which is what the system does when its memory runs out


def installed(runtime: str) -> Any:
    """Its launcher. Raises with what to install, if it is not there."""
    if problem := launcher(runtime).missing():
        raise MoteflowError(problem)
    return launcher(runtime)


def default_runtime() -> str:
    return "cpython" if launcher("micropython").missing() else "micropython"


def runtime_for(backend: str, wanted: str | None) -> str:
    """The runtime that is wanted, or else the best installed one that can run this backend."""
    if backend != "ulab":
        return wanted or default_runtime()
    if wanted == "micropython":
        raise InputError(
            "the micropython runtime has no ulab. Use --runtime wasm for real ulab, "
            "--runtime cpython for its stand-in, or --backend fixed."
        )
    return wanted or ("cpython" if launcher("wasm").missing() else "wasm")


def blame_firmware(traceback: str) -> str | None:
    """The error with its file and line, if this traceback passes through a plug-in's firmware."""
    ours = package_folder("mote")
    theirs = {p: source for p, source in firmware_sources().items() if ours not in source.parents}
    for file, line in reversed(re.findall(r'File "(.+?)", line (\d+)', traceback)):
        for place, source in theirs.items():
            if file == str(source) or Path(file).match(str(place)):
                return f"plug-in {source}, line {line}: {traceback.strip().splitlines()[-1]}"
    return None


def output_lines(
    runtime: str, module: str, arguments: list[str], heap_bytes: int = 8_000_000, **options: bool
) -> Iterator[str]:
    """Call `module.main(arguments)` on that runtime, and give its lines as they come."""
    last_lines: deque[str] = deque(maxlen=15)  # MicroPython prints its tracebacks on stdout
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder, tempfile.TemporaryFile() as log:
        command = installed(runtime).command(module, arguments, Path(folder), heap_bytes, **options)
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, text=True
        ) as process:
            assert process.stdout
            try:
                for line in process.stdout:
                    last_lines.append(line)
                    yield line
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            log.seek(0)
            detail = (log.read().decode(errors="replace") or "".join(last_lines)).strip()[-2000:]
            if tells_of_no_memory(detail):
                raise MoteflowError(f"the {runtime} runtime ran {OUT_OF_MEMORY}")
            if process.returncode == _KILLED:
                raise MoteflowError(f"the {runtime} runtime was killed, probably {OUT_OF_MEMORY}")
            raise MoteflowError(
                blame_firmware(detail)
                or f"the firmware failed on the {runtime} runtime (status {process.returncode}). "
                f"Please report this, with the site file.\n{detail}"
            )
