"""Write the golden vectors: python tools/make_vectors.py [--unreleased]

A kernel's vectors are those of its twin's cases that between them run the most of its lines.
A tracker's are a few steps of two class A nodes. If the present vectors no longer hold, results
have changed, and KERNELS in mote/net/frames.py must be raised first.
"""

import argparse
import json
import sys
import textwrap
from array import array
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from firmware.backends.fixed.twin import Twin, all_twins  # noqa: E402
from mote.net.frames import KERNELS  # noqa: E402
from mote.selftest import replay  # noqa: E402
from moteflow.simulation.job import simulated_config  # noqa: E402
from moteflow.simulation.trajectory import simulated_recording  # noqa: E402
from moteflow.site import ALGORITHMS, Site, site_from_tables  # noqa: E402
from motesim.viper import checked, routed  # noqa: E402

FOLDER = ROOT / "firmware" / "mote" / "selftest" / "vectors"
_CANDIDATES, _LEAST_CALLS, _MOST_CALLS = 40, 2, 4
_STEPS = 4
_HEAD = '"""Written by tools/make_vectors.py."""\n\n# fmt: off\n'


def _entries(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arguments as mote.selftest.replay reads them."""
    tables = {
        id(value): f"{module}.{name}"
        for module in sorted(sys.modules)
        if module.startswith("mote.backends.fixed.tables.")
        for name, value in vars(sys.modules[module]).items()
    }
    entries: list[Any] = []
    for place, value in enumerate(arguments):
        first = [id(other) for other in arguments].index(id(value))
        if isinstance(value, int):
            entries.append(int(value))
        elif id(value) in tables:
            entries.append(tables[id(value)])
        elif first < place:
            entries.append([first])
        else:
            view = memoryview(value)
            content = np.trim_zeros(np.array(array(view.format, view)), "b").tolist()
            entries.append((view.format, len(view), *content))
    return tuple(entries)


def _traced_calls(twin: Twin) -> list[tuple[tuple[Any, ...], set[int]]]:
    """Calls that the twin makes, each with the lines that it runs."""
    calls = []

    def run(*arguments: Any) -> int | None:
        lines: set[int] = set()
        calls.append((_entries(arguments), lines))

        def note(frame: Any, event: str, _: Any) -> Any:
            lines.add(frame.f_lineno)
            return note

        sys.settrace(note)
        try:
            return twin.kernel.function(*arguments)
        finally:
            sys.settrace(None)

    for number in range(min(twin.cases, _CANDIDATES)):
        twin.error_of(number, run)
    sizes = sorted(len(repr(entries)) for entries, _ in calls)
    return [call for call in calls if len(repr(call[0])) <= max(sizes[len(sizes) // 4], 1200)]


def _chosen_calls(twin: Twin) -> list[tuple[Any, ...]]:
    calls, chosen, covered = _traced_calls(twin), [], set()
    while calls and len(chosen) < _MOST_CALLS:
        entries, lines = best = max(calls, key=lambda call: len(call[1] - covered))
        if lines <= covered and len(chosen) >= _LEAST_CALLS:
            break
        calls.remove(best)
        chosen.append(entries)
        covered |= lines
    return chosen


def _literal(value: Any, indent: str = "    ") -> str:
    text = f"{value!r},".replace("'", '"')
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent + "    ") + "\n"


def kernel_files() -> dict[str, str]:
    lines = defaultdict(list)
    for twin in all_twins().values():
        module, name = twin.kernel.function.__module__, twin.kernel.tree.name
        for entries in _chosen_calls(twin):
            with routed(checked):
                wanted = replay.replay_kernel(module, name, entries, False)
            lines[module].append(_literal((name, wanted, entries)))
    return {
        "kernel_" + module.rpartition(".")[2]: (
            f'{_HEAD}MODULE = "{module}"\nCALLS = (\n{"".join(calls)})\n'
        )
        for module, calls in lines.items()
    }


def _site(algorithm: str) -> Site:
    flows = algorithm.startswith("flow")
    nodes = [
        {"name": f"n{i}", "class": role, "position": place, "sensor": "rssi"}
        for i, (role, place) in enumerate(zip("AABB", ([0, 0], [6, 4], [6, 0], [0, 4])))
    ]
    tables = {
        "area": {"x": [0, 6], "y": [0, 4]},
        "period": 1.0,
        "target": {"motion": "velocity" if flows else "walk", "speed": 0.5},
        "tracker": {"algorithm": algorithm, "particles": 16 if flows else 32},
        "sensor": {"rssi": {"map": [[0, 2, -1], [-3, 1, 0]]}},
    }
    return site_from_tables(tables | {"node": nodes})


def tracker_file(algorithm: str) -> str:
    site = _site(algorithm)
    network = simulated_config(site, 0)
    configs = [network.configs[a] | {"inputs": []} for a in site.a_nodes]
    shared = {key: value for key, value in configs[0].items() if configs[1][key] == value}
    own = [{key: config[key] for key in config if key not in shared} for config in configs]
    owners = [network.node_ids[site.parents_of(sensor.node)[0]] for sensor in site.sensors]
    readings = [
        [
            (owner, sensor, round(law.zero + law.gain * value))
            for owner, sensor, law, value in zip(
                owners, network.sensor_ids, network.encodings, step
            )
        ]
        for step in simulated_recording(site, _STEPS, 0)[0].step_means(site).tolist()
    ]
    text = json.dumps(shared, separators=(",", ":"))
    vector = SimpleNamespace(SHARED=text, OWN=own, READINGS=readings)
    with routed(checked):
        wanted = replay.replay_tracker(vector)
    chunks = "".join(f"    {text[at : at + 90]!r}\n" for at in range(0, len(text), 90))
    return (
        f"{_HEAD}SHARED = (\n{chunks})\nOWN = (\n{''.join(map(_literal, own))})\n"
        f"READINGS = (\n{''.join(map(_literal, readings))})\nCHECKSUM = {wanted}\n"
    )


def tracker_files() -> dict[str, str]:
    return {f"tracker_{name.replace('-', '_')}": tracker_file(name) for name in ALGORITHMS}


def silent_changes(number: int) -> list[str]:
    """The present vectors that fail although they were made under this same KERNELS."""
    from mote.selftest import run, vectors

    return run.run(vectors.NAMES)["failures"] if vectors.MADE_FOR_KERNELS == number else []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--unreleased", action="store_true", help="no mote has this KERNELS yet, so it may stay"
    )
    if not parser.parse_args().unreleased and (changes := silent_changes(KERNELS)):
        advice = "Results have changed. Raise KERNELS in mote/net/frames.py, or see --unreleased."
        sys.exit("\n".join([*changes, advice]))
    files = kernel_files() | tracker_files()
    names = "".join(f'    "{name}",\n' for name in sorted(files))
    files["__init__"] = f"{_HEAD}MADE_FOR_KERNELS = {KERNELS}\nNAMES = (\n{names})\n"
    for path in FOLDER.glob("*.py"):
        if path.stem not in files:
            path.unlink()
    for name, source in files.items():
        (FOLDER / f"{name}.py").write_text(source, encoding="utf-8")


if __name__ == "__main__":
    main()
