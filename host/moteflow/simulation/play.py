"""Gives a tape to one of the modules of motesim.bench."""

import json
import tempfile
from pathlib import Path
from typing import Any

from moteflow.simulation.runtimes import output_lines

ROOMY_HEAP_BYTES = 24_000_000


def play(runtime: str, module: str, tape: str, *words: int | str, **options: bool) -> Any:
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        path = Path(folder, "tape.json")
        path.write_text(tape, encoding="utf-8")
        given = [str(path), *map(str, words)]
        module = f"motesim.bench.{module}"
        *_, line = output_lines(runtime, module, given, ROOMY_HEAP_BYTES, **options)
    return json.loads(line)
