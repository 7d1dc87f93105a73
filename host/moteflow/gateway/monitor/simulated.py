"""The serial bytes of a simulated room's gateway, at the pace of a real one."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from moteflow.gateway.lines import app_line
from moteflow.gateway.listen import Chunks
from moteflow.node_config import NetworkConfig
from moteflow.simulation import Conditions
from moteflow.simulation.apps import beside_apps
from moteflow.simulation.job import heap_bytes, in_turns, make_job, write_job
from moteflow.simulation.runtimes import default_runtime, output_lines
from moteflow.simulation.trajectory import simulated_targets
from moteflow.site import Site

_WALK_STEPS = 1500  # and then back the same way
_NAP_SECONDS = 0.1


def simulated_chunks(
    site: Site,
    network: NetworkConfig,
    request: bytes,
    conditions: Conditions,
    hardships: dict[str, Any],
    seed: int,
    on_truth: Callable[[str, list[float]], None],
) -> Chunks:
    """`on_truth` is told the latest estimate's target, and where it was in that step."""
    recordings, truths = simulated_targets(site, _WALK_STEPS, seed, and_back=True, **hardships)
    recording, count = in_turns(list(recordings.values())), len(site.targets)
    job = make_job(site, network, recording.steps, seed, conditions, tag=True)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        arguments = write_job(Path(folder), job, network, recording)
        output = output_lines(
            default_runtime(), "motesim.live", [*arguments, request.decode()], heap_bytes(site, job)
        )
        reports: dict[int, bytes] = {}
        if conditions.apps:
            output = beside_apps(site, network, output, reports.__setitem__)
        step, due_s = 0, 0.0
        with closing(output):  # type: ignore[type-var]  # it is a generator
            for line in output:
                if line != "T\n":
                    yield line.encode()
                    continue
                rounds, turn = divmod(max(step - 1, 0) % recording.steps, count)
                on_truth(site.targets[turn], truths[site.targets[turn]].xy[rounds + 1].tolist())
                step += 1
                if not step % max(1000 // site.step_ms, 1):  # as often as on boards
                    yield b"".join(app_line(network.node_ids[i], r) for i, r in reports.items())
                # After a stall it catches up, but by no more than a step.
                due_s = max(due_s + site.step_ms / 1000, time.monotonic())
                while (left_s := due_s - time.monotonic()) > 0:
                    yield b""
                    time.sleep(min(left_s, _NAP_SECONDS))
