"""The serial bytes of a simulated room's gateway, at the pace of a real one."""

import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from moteflow.gateway.listen import Chunks
from moteflow.node_config import NetworkConfig
from moteflow.records import Recording
from moteflow.simulation import Conditions
from moteflow.simulation.hardships import Hardships
from moteflow.simulation.job import heap_bytes, make_job, write_job
from moteflow.simulation.runtimes import default_runtime, output_lines
from moteflow.simulation.trajectory import simulated_path
from moteflow.site import Site

_WALK_STEPS = 1500  # and then back the same way
_NAP_SECONDS = 0.1


def simulated_chunks(
    site: Site,
    network: NetworkConfig,
    request: bytes,
    conditions: Conditions,
    hardships: Hardships,
    seed: int,
    on_truth: Callable[[list[float]], None],
) -> Chunks:
    """`on_truth` is told where the target was in the step of the latest estimate."""
    for_path, for_noise = np.random.default_rng(seed).spawn(2)
    path = simulated_path(site, _WALK_STEPS, for_path)
    path = hardships.path(site, np.concatenate([path[:1], path, path[::-1]]))[1:]
    recording = Recording.from_table(hardships.readings(site, path, for_noise), site.period)
    job = make_job(site, network, len(path), seed, conditions, tag=True)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        arguments = write_job(Path(folder), job, network, recording)
        output = output_lines(
            default_runtime(), "motesim.live", [*arguments, request.decode()], heap_bytes(site, job)
        )
        step, due_s = 0, 0.0
        with closing(output):  # type: ignore[type-var]  # it is a generator
            for line in output:
                if line != "T\n":
                    yield line.encode()
                    continue
                on_truth(path[max(step - 1, 0) % len(path)].tolist())
                step += 1
                # After a stall it catches up, but by no more than a step.
                due_s = max(due_s + site.period, time.monotonic())
                while (left_s := due_s - time.monotonic()) > 0:
                    yield b""
                    time.sleep(min(left_s, _NAP_SECONDS))
