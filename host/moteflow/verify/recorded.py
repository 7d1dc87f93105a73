"""Holds a folder of `monitor --record` to what the firmware and the host make of its log.

A recording of this release must come out the same in every bit. Another release may have had
another timeline, other arithmetic and other rules for states and zones. Its files are still held
to its log, and the site to the one that it kept. What cannot be repeated is said, never passed.
"""

import dataclasses
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.errors import InputError, MoteflowError, listed
from moteflow.gateway.journal import has_journal, journaled_trackers
from moteflow.gateway.monitor.log import LOG_FILE, SITE_FILE, LoggedChunks, site_hash
from moteflow.gateway.stream import site_network
from moteflow.node_config import NetworkConfig
from moteflow.records import Track
from moteflow.site import Site, load_site
from moteflow.verify.folder import TRACK_FILE, Incomplete, check_rows, require_file, unlogged_track
from moteflow.verify.playback import OtherConfig, Playback, logged_config_tag, play_back
from moteflow.verify.recompute import Recomputed, recompute
from moteflow.verify.result import Check, Parting, Verification
from motesim.launch import launcher

_LEAST_SHARE_CHECKED = 0.5


def verify_recorded(
    site: Site, folder: Path, runtimes: list[str]
) -> tuple[Verification, dict[str, Track]]:
    """Also gives each target's track as the motes computed it, unless the folder is of no use."""
    try:
        if track := unlogged_track(folder):
            why = f"{folder} has no {LOG_FILE}, which an earlier moteflow did not write."
            return Verification((Check("steps", None, why),), 0, 0, 0), {site.targets[0]: track}
        return _verify_logged(site, folder, runtimes)
    except Incomplete as problem:
        check = Check("rows", False, f"{problem}. Use the folder as 'monitor --record' left it.")
    except OtherConfig:
        cause = _other_site(site, folder) or " Use the site file that it was given."
        text = "the gateway ran another config than this site file gives." + cause
        check = Check("site", False, text)
    return Verification((check,), 0, 0, 0), {}


def _verify_logged(
    site: Site, folder: Path, runtimes: list[str]
) -> tuple[Verification, dict[str, Track]]:
    for name in LOG_FILE, SITE_FILE:
        require_file(folder / name)
    log = LoggedChunks(folder / LOG_FILE)
    network = _network_of(site, folder, log)
    with tempfile.TemporaryDirectory(prefix="moteflow-") as again:
        playback = play_back(site, network, log, Path(again))
        if playback.damaged_lines:  # the monitor logs only sound ones
            raise Incomplete(f"{LOG_FILE} has {playback.damaged_lines} line(s) that were changed")
        if not playback.rows:
            raise Incomplete(f"{LOG_FILE} holds no estimate")
        files, bad_rows = check_rows(folder, Path(again), log, playback.track)
    if not files.passed:
        files = dataclasses.replace(files, text=files.text + _other_site(site, folder))
    span = round(1000 * np.ptp(playback.track.time_s) / site.step_ms) + 1
    span += playback.steps_before_rows
    if not playback.has_journal:
        why = "the gateway sent no journal. Its firmware is older, or it lacks the memory."
        if not has_journal(site):
            able = ", ".join(journaled_trackers())
            why = f"only {able} on the fixed backend can be computed again."
        return Verification((files, Check("steps", None, why)), span, 0, 0), playback.by_target()
    runs = {runtime: _recomputed(network, playback, runtime, log) for runtime in runtimes}
    checks = [_check_steps(network, playback, span, *run, log) for run in runs.items()]
    results = [result for run in runs.values() for result in run]
    checked = {id(result.step) for result in results}
    unequal = {id(r.step) for r in results if r.differences or r.step.row in bad_rows}
    counts = max(span, len(checked)), len(checked), len(checked - unequal)
    return Verification((files, *checks), *counts), playback.by_target()


def _network_of(site: Site, folder: Path, log: LoggedChunks) -> NetworkConfig:
    """Only the release that made a config's tag can make it again. For the others, the site file
    that the recording kept stands in for the tag."""
    if log.site_hash not in (None, site_hash((folder / SITE_FILE).read_bytes())):
        raise Incomplete(f"{SITE_FILE} is not the site file that {LOG_FILE} was made with")
    network = site_network(site)
    if log.is_of_this_release:
        return network
    if _other_site(site, folder):
        raise OtherConfig
    tag = {"config_tag": logged_config_tag(log) or 0}
    return dataclasses.replace(network, configs=[config | tag for config in network.configs])


def _recomputed(
    network: NetworkConfig, playback: Playback, runtime: str, log: LoggedChunks
) -> list[Recomputed]:
    try:
        return recompute(network, playback.steps, runtime)
    except MoteflowError:
        if log.is_of_this_release or launcher(runtime).missing():
            raise
        return [Recomputed(step, None, ["the journal's form"]) for step in playback.steps]


def _check_steps(
    network: NetworkConfig,
    playback: Playback,
    span: int,
    runtime: str,
    results: list[Recomputed],
    log: LoggedChunks,
) -> Check:
    unequal = [result for result in results if result.differences]
    hidden = max(span - len(results), 0)
    figures: dict[str, Any] = {"runtime": runtime, "steps_hidden": hidden}
    text = f"{len(results) - len(unequal)} of {len(results)} steps are equal on {runtime}"
    text += f"; the start and gaps hide {hidden} more." if hidden else "."
    passed: bool | None = not unequal
    if unequal and not log.is_of_this_release:
        passed = None
        text += f" The arithmetic has changed since moteflow {log.release} recorded them, so the"
        text += " track is held to the reference. Only that release can prove each step."
    elif unequal:
        step, differences = unequal[0].step, unequal[0].differences
        row = None if step.row is None else step.row + 1
        figures |= {"first_step": step.entry.step, "first_row": row, "differences": differences}
        where = f"step {step.entry.step}" + (f", row {row} of {TRACK_FILE}" if row else "")
        text += (
            f" The first to differ is {where}: {', '.join(differences)}. If the board was deployed"
            " from this firmware, run 'moteflow selftest --port PORT' on it."
        )
    elif len(results) < max(_LEAST_SHARE_CHECKED * span, 1):
        passed = False
        text += " That is too few. Record for longer, or with a better cable."
    return Check("steps", passed, text, figures, _parting(network, playback, results))


def _parting(network: NetworkConfig, playback: Playback, results: list[Recomputed]) -> Parting:
    rows = np.array(
        [
            (playback.track.time_s[r.step.row], line.x, line.y, *r.xy, bool(r.differences))
            for r in results
            if r.xy and (line := r.step.estimate) and r.step.row is not None
        ],
        float,
    ).reshape(-1, 6)
    theirs, ours = network.scale.to_metres(rows[:, 1:3]), network.scale.to_metres(rows[:, 3:5])
    unequal_s = tuple(rows[rows[:, 5] > 0, 0])
    return Parting(("the gateway", "this computer"), rows[:, 0], theirs, ours, unequal_s)


def _other_site(site: Site, folder: Path) -> str:
    """How the site differs from the one that was recorded, if it does."""
    path = folder / SITE_FILE
    try:
        recorded = dataclasses.replace(load_site(path), name=site.name)
    except InputError as error:
        return f" The recorded site cannot be read: {error}"
    keys = list(dict.fromkeys(_changed(recorded, site, "")))
    return f" The site differs from {path}, which was recorded, in {listed(keys)}." if keys else ""


def _changed(one: Any, other: Any, key: str) -> Iterator[str]:
    if dataclasses.is_dataclass(one) and type(one) is type(other):
        for name in (field.name for field in dataclasses.fields(one) if field.compare):
            inner = f"{key}.{name}".lstrip(".")
            yield from _changed(getattr(one, name), getattr(other, name), inner)
    elif key in ("nodes", "sensors") and len(one) == len(other):
        for ours, theirs in zip(one, other):
            yield from _changed(ours, theirs, ours.name if key == "nodes" else ours.label)
    elif one != other and not key.endswith(".mac"):  # which a later deploy notes
        yield key
