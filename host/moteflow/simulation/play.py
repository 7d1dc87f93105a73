"""Gives a tape to one of the modules of motesim.bench."""

import json
import tempfile
from pathlib import Path
from typing import Any

from moteflow.simulation.runtimes import output_lines

ROOMY_HEAP_BYTES = 24_000_000


def play(runtime: str, module: str, tape: str, *arguments: int | str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        path = Path(folder, "tape.json")
        path.write_text(tape, encoding="utf-8")
        given = [str(path), *map(str, arguments)]
        *_, line = output_lines(runtime, f"motesim.bench.{module}", given, ROOMY_HEAP_BYTES)
    return json.loads(line)
