"""From a gateway's serial bytes to events. docs/gateway.md lists them; --json prints them."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

import numpy as np

from moteflow.errors import MoteflowError, warn
from moteflow.gateway import lines
from moteflow.gateway.listen import Chunks
from moteflow.gateway.restarts import SHORT_OF_MEMORY_ADVICE, crash_advice, stop_advice
from moteflow.node_config import KEY_BYTES, NetworkConfig, build_network_config
from moteflow.node_config.app_faults import read_report
from moteflow.node_config.levels import common_of
from moteflow.site import Site
from moteflow.site.channels import on_usable_channel

ANSWER_SECONDS = 20.0

Event = dict[str, Any]
LEVEL_KEYS = ("strength", "ambient", "brightness")  # the columns of site.common

_STEPS_FROM_IDENTITY = 1000  # beyond which a line belongs to some other schedule


def site_network(site: Site) -> NetworkConfig:
    """Nothing that a gateway prints depends on the key, or on the channel."""
    return build_network_config(on_usable_channel(site), bytes(KEY_BYTES))


class Stream:
    """Times are the PC's clock when the gateway first answered, plus whole steps."""

    def __init__(
        self, site: Site, network: NetworkConfig, clock: Callable[[], float] = time.time
    ) -> None:
        self.answered = False
        self.crash: lines.Crash | None = None
        self._site, self._network, self._clock = site, network, clock
        self._period_s = network.configs[0]["period_ms"] / 1000
        self._nodes = {node_id: site.nodes[i] for i, node_id in enumerate(network.node_ids)}
        self._sensors = {sensor_id: i for i, sensor_id in enumerate(network.sensor_ids)}
        self._reader = lines.LineReader()
        self._gateway: lines.Identity | None = None
        self._origin_s: float | None = None
        # The network's era and step at the last identity, and our own count for that step.
        self._era = self._step = self._index = 0
        self._last_estimate = -_STEPS_FROM_IDENTITY

    def feed(self, data: bytes | None) -> list[Event]:
        """None says that the cable is out."""
        if data is None:
            was_there, self._gateway = self._gateway, None
            return [{"type": "unplugged"}] if was_there else []
        return [event for line in self._reader.feed(data) if (event := self._decode(line))]

    def _decode(self, line: lines.Line) -> Event | None:
        if isinstance(line, lines.Crash):
            self.crash = line
            return {
                "type": "crash",
                "text": line.text,
                "advice": crash_advice(line.text),
                "file": line.file,
                "line": line.line,
            }
        if isinstance(line, lines.Identity):
            return self._identify(line)
        if isinstance(line, lines.Answer | lines.JournalPart):
            return None
        if self._gateway is None:  # until it has shown that its numbers mean what we think
            return None
        if isinstance(line, lines.Counter):
            return {"type": "counter", "name": line.name, "count": line.count}
        if isinstance(line, lines.AppReport):
            fault, node = read_report(line.report), self._nodes.get(line.node)
            return fault.event(node) if fault and node else None
        if isinstance(line, lines.Health):
            return self._health(line) if line.node in self._nodes else None
        steps = _steps_after(line.step, self._step)
        if not self._era or line.era != self._era or abs(steps) > _STEPS_FROM_IDENTITY:
            return None
        if isinstance(line, lines.Reading):
            event = self._reading(line, self._index + steps)
        else:
            event = self._estimate(line, self._index + steps)
        target = self._site.targets[line.step % len(self._site.targets)]
        return event | {"target": target} if event and target else event

    def _identify(self, line: lines.Identity) -> Event:
        node = self._nodes.get(line.node)
        if line.config_tag != self._network.configs[0]["config_tag"] or node is None:
            raise MoteflowError(
                "the board runs another config than this site file gives in this release. Use the "
                "site file from which it was deployed, or run 'moteflow deploy SITE --air'."
            )
        if node.role != "A":
            names = ", ".join(self._site.nodes[a].name for a in self._site.a_nodes)
            raise MoteflowError(
                f"the board is '{node.name}', of class {node.role}, which is no gateway. "
                f"Plug in a class A node: {names}."
            )
        self.answered, self._gateway = True, line
        if line.era:
            self._follow_schedule(line)
        return {
            "type": "gateway",
            "node": node.name,
            "boots": line.boots,
            "reset_cause": line.reset_text,
            "free_heap_bytes": line.free_bytes,
            "damaged_lines": self._reader.damaged,
            **_flags(line.status),
            "radio_started": bool(line.radio_started),
            "advice": stop_advice(line.stop_reason) or _memory_advice(line),
            "alone": bool(line.status & lines.ALONE),
            "system_free_bytes": line.system_free_bytes,
        }

    def _follow_schedule(self, line: lines.Identity) -> None:
        began_s = self._clock() - line.phase_ms / 1000
        if self._origin_s is None:
            self._origin_s = round(began_s, 3)
        elif line.era == self._era:
            self._index += _steps_after(line.step, self._step)
        else:  # the network has started afresh, and so have its steps
            by_clock = round((began_s - self._origin_s) / self._period_s)
            self._index = max(by_clock, self._last_estimate + 2, self._index + 1)
        self._era, self._step = line.era, line.step

    def _time_s(self, index: int) -> float:
        assert self._origin_s is not None
        return round(self._origin_s + index * self._period_s, 3)

    def _estimate(self, line: lines.Estimate, index: int) -> Event | None:
        if index <= self._last_estimate:
            return None
        self._last_estimate = index
        scale = self._network.scale
        x, y = scale.to_metres(np.array([line.x, line.y], float)).round(4).tolist()
        covariance = scale.to_covariance(np.array([line.xx, line.yx, line.yy], float)).tolist()
        return {
            "type": "estimate",
            "time": self._time_s(index + 1),
            "x": x,
            "y": y,
            **{name: float(f"{v:.6g}") for name, v in zip(("sxx", "sxy", "syy"), covariance)},
            "heard": line.heard,
            "in_step": bool(line.in_step),
            **self._levels(line),
        }

    def _levels(self, line: lines.Estimate) -> dict[str, float]:
        scales = self._network.levels
        if not scales or len(line.levels) < 2 * len(scales):
            return {}
        row = common_of(scales, np.array([line.levels], float))[0].tolist()
        return {key: float(f"{value:.6g}") for key, value in zip(LEVEL_KEYS, row)}

    def _reading(self, line: lines.Reading, index: int) -> Event | None:
        sensor = self._sensors.get(line.sensor)
        if sensor is None:
            return None
        encoding = self._network.encodings[sensor]
        return {
            "type": "reading",
            "time": self._time_s(index),
            "node": self._site.sensors[sensor].label,
            "value": float(f"{(line.reading - encoding.zero) / encoding.gain:.7g}"),
        }

    def _health(self, line: lines.Health) -> Event:
        return {
            "type": "health",
            "node": self._nodes[line.node].name,
            "age_s": line.age_ms / 1000,
            "frames": line.frames,
            "lost": line.lost,
            "boots": line.boots,
            **_flags(line.status),
            "alone": bool(line.status & lines.ALONE),
        }


def _flags(status: int) -> dict[str, bool]:
    return {
        "sensor_fault": bool(status & lines.SENSOR_FAULT),
        "in_step": not status & lines.OUT_OF_STEP,
        "late": bool(status & lines.LATE),
        "short_of_memory": bool(status & lines.SHORT_OF_MEMORY),
    }


def _memory_advice(line: lines.Identity) -> str | None:
    return SHORT_OF_MEMORY_ADVICE if line.status & lines.SHORT_OF_MEMORY else None


def event_batches(
    stream: Stream, chunks: Chunks, port: str, waits: bool = False
) -> Generator[list[Event], None, None]:
    """Batches may be empty, so that the caller gets a turn. If no gateway ever answers it raises,
    or only warns if it `waits`."""
    deadline = time.monotonic() + ANSWER_SECONDS
    with closing(chunks):
        for chunk in chunks:
            yield stream.feed(chunk)
            if waits and chunk is None:
                deadline = time.monotonic() + ANSWER_SECONDS
            if stream.answered or time.monotonic() < deadline:
                continue
            if not waits:
                raise MoteflowError(_why_silent(stream, port))
            warn(f"{_why_silent(stream, port)} The monitor waits for it.")
            deadline = math.inf


def _why_silent(stream: Stream, port: str) -> str:
    if stream.crash:
        advice = crash_advice(stream.crash.text)
        return f"the node on {port} keeps failing: {stream.crash.summary}. {advice}"
    return (
        f"no node answers on {port}. Put a class A node on it with 'moteflow deploy'. "
        "After a change of MicroPython, a board must be deployed again."
    )


def _steps_after(step: int, earlier: int) -> int:
    """Step numbers wrap at 2^30."""
    return (step - earlier + 2**29) % 2**30 - 2**29
