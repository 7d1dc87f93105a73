"""Plays a gateway's log through the monitor's own code, which writes its files again."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from moteflow.gateway import lines
from moteflow.gateway.journal import Entry, JournalReader
from moteflow.gateway.monitor.judging import Judging
from moteflow.gateway.monitor.log import LoggedChunks
from moteflow.gateway.monitor.record import MOTES_COLUMNS, Recorder
from moteflow.gateway.stream import Stream
from moteflow.node_config import NetworkConfig
from moteflow.records import Track
from moteflow.site import Site


class OtherConfig(Exception):
    """The gateway ran another config than the site gives."""


@dataclass
class Step:
    node: int  # the gateway's id
    entry: Entry
    estimate: lines.Estimate | None = None  # unless that line was lost
    row: int | None = None  # of track.csv


@dataclass
class Playback:
    steps: list[Step] = field(default_factory=list)  # those that can be computed
    rows: list[list[float]] = field(default_factory=list)  # of track.csv, before the host's say
    targets: list[str] = field(default_factory=list)  # of each row
    steps_before_rows: int = 0
    has_journal: bool = False
    damaged_lines: int = 0

    @cached_property
    def track(self) -> Track:
        table = np.array(self.rows).reshape(-1, 6)
        return Track(table[:, 0], table[:, 1:3], table[:, 3:])

    def by_target(self) -> dict[str, Track]:
        track, whose = self.track, np.array(self.targets)
        rows = {target: whose == target for target in dict.fromkeys(self.targets)}
        return {
            t: Track(track.time_s[r], track.xy[r], track.covariance[r]) for t, r in rows.items()
        }


def logged_config_tag(log: LoggedChunks) -> int | None:
    reader = lines.LineReader()
    logged = (line for chunk in log for line in reader.feed(chunk))
    return next((line.config_tag for line in logged if isinstance(line, lines.Identity)), None)


def play_back(site: Site, network: NetworkConfig, log: LoggedChunks, folder: Path) -> Playback:
    stream, judging = Stream(site, network, log.heard_s), Judging(site)
    reader, journal, playback = lines.LineReader(), JournalReader(len(site.targets)), Playback()
    node, step = 0, None
    with closing(Recorder(folder, site)) as recorder:
        for chunk in log:
            for line in reader.feed(chunk):
                if isinstance(line, lines.Identity):
                    if line.config_tag != network.configs[0]["config_tag"]:
                        raise OtherConfig
                    node = line.node
                elif isinstance(line, lines.JournalPart) and stream.answered:
                    entry, playback.has_journal = journal.take(line), True
                    step = Step(node, entry) if entry else None
                    playback.steps += [step] if step else []
                elif isinstance(line, lines.Estimate):
                    if step and step.entry.step == line.step and not step.estimate:
                        step.estimate = line
                    else:
                        step = None
            for event in stream.feed(chunk):
                if event["type"] == "estimate":
                    if not playback.rows:
                        playback.steps_before_rows = len(playback.steps) - bool(step)
                    if step:
                        step.row = len(playback.rows)
                    playback.rows.append([event[key] for key in MOTES_COLUMNS[:6]])
                    playback.targets.append(event.get("target", ""))
                for judged in judging.take(event):
                    recorder.take(judged)
    playback.damaged_lines = reader.damaged
    return playback
