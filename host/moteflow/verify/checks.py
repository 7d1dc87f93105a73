"""Chooses and runs the checks that suit a recording."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moteflow.errors import InputError, listed
from moteflow.files import ReaderOptions, read_readings_by_target, read_truth_by_target, write_track
from moteflow.files.options import DEFAULT_OPTIONS
from moteflow.files.scoring import few_scored
from moteflow.files.targets import followed
from moteflow.files.truth_fit import truth_warnings
from moteflow.interpret import interpreted
from moteflow.records import Readings, Recording, Track, Truth, on_one_clock
from moteflow.simulation import run_targets
from moteflow.simulation.runtimes import runtime_for
from moteflow.site import Site, load_site
from moteflow.site.schema import apply_rule, number
from moteflow.verify.exact import Compared, Runs, check_runtime, check_saved
from moteflow.verify.folder import READINGS_FILE, TRACK_FILE
from moteflow.verify.recorded import verify_recorded
from moteflow.verify.reference import Yardstick, yardstick_for
from moteflow.verify.result import Check, Verification
from moteflow.verify.rows import read_rows
from motesim.launch import RUNTIMES, launcher

_SAMPLE_STEPS = 50  # for the runtimes that nobody named, most of which are emulators


def verify(
    site: Site | str | Path,
    source: Recording | str | Path,
    truth: Truth | str | Path | None = None,
    *,
    max_rmse_m: float | None = None,
    against: str | Path | None = None,
    runtimes: Sequence[str] = (),
    seed: int = 0,
    options: ReaderOptions = DEFAULT_OPTIONS,
) -> Verification:
    """Check the firmware on a folder of `monitor --record`, a readings file or a Recording."""
    site = site if isinstance(site, Site) else load_site(site)
    runtimes = list(dict.fromkeys([runtimes] if isinstance(runtimes, str) else runtimes))
    if unknown := set(runtimes) - set(RUNTIMES):
        raise InputError(f"there is no runtime {listed(unknown)}. Choose from {listed(RUNTIMES)}.")
    if max_rmse_m is not None:
        apply_rule(number(0, 1e6), max_rmse_m, "--max-rmse")
        if truth is None:
            raise InputError("a limit on the error needs the true track. Add --truth.")
    if against:
        read_rows(Path(against), "time", "x", "y")  # fails before the long work
    wanted = _Wanted(runtimes, seed, truth, options, max_rmse_m, Path(against) if against else None)
    if not isinstance(source, Recording) and Path(source).is_dir():
        return _verify_folder(site, Path(source), wanted)
    if isinstance(source, Recording):
        site, recordings = site.for_target(site.targets[0]), {site.targets[0]: source}
        return _verify_replay(site, recordings, wanted, source.start_s)
    readings = read_readings_by_target(source, site, options)
    site, start_s = followed(site, readings, options), min(r.time_s[0] for r in readings.values())
    recordings = {
        target: Recording.from_readings(own, site.period, options.align)
        for target, own in readings.items()
    }
    return _verify_replay(site, recordings, wanted, float(start_s))


@dataclasses.dataclass(frozen=True)
class _Wanted:
    runtimes: list[str]
    seed: int
    truth: Truth | str | Path | None = None
    options: ReaderOptions = DEFAULT_OPTIONS
    max_rmse_m: float | None = None
    against: Path | None = None

    def truths(self, site: Site, start_s: float) -> dict[str, Truth]:
        if isinstance(self.truth, str | Path):
            return read_truth_by_target(self.truth, site, self.options, start_s)
        if self.truth and len(site.targets) > 1:
            raise InputError(
                "for several targets, give the truth as a file with a column 'target'."
            )
        return {site.targets[0]: self.truth} if self.truth else {}


def _verify_folder(site: Site, folder: Path, wanted: _Wanted) -> Verification:
    result, tracks = verify_recorded(site, folder, wanted.runtimes or [runtime_for("fixed", None)])
    if not tracks:
        return result
    checks = list(result.checks)
    if wanted.against:
        checks.append(check_saved(folder / TRACK_FILE, wanted.against)[0])
    is_unproved = result.checks[-1].passed is None
    if checks[0].passed is False or not (is_unproved or wanted.truth):
        return dataclasses.replace(result, checks=tuple(checks))
    recordings = {
        target: _as_on_motes(site, own)
        for target, own in read_readings_by_target(folder / READINGS_FILE, site).items()
        if target in tracks
    }
    start_s = min((own.start_s for own in recordings.values()), default=0.0)
    truths = wanted.truths(site, start_s)
    if is_unproved:
        yardsticks = {t: yardstick_for(site.for_target(t), own) for t, own in recordings.items()}
        held = [_of(t, own.check_recorded(tracks[t])) for t, own in yardsticks.items()]
        checks += held
        # This firmware can still replay them.
        if held and all(check.passed for check in held) and not result.steps_checked:
            replayed = _Wanted(wanted.runtimes, wanted.seed)
            result = _verify_replay(site, recordings, replayed, start_s, yardsticks)
            checks += result.checks
    checks += _check_errors(site, recordings, tracks, truths, wanted.max_rmse_m)
    return dataclasses.replace(result, checks=tuple(checks))


def _as_on_motes(site: Site, readings: Readings) -> Recording:
    """A recorded reading has the time at which its turn began, and the step ends with the turn."""
    turn_s, turns = site.step_ms / 1000, len(site.targets)
    recording = Recording.from_readings(readings, turn_s * turns)
    return dataclasses.replace(recording, start_s=recording.start_s - turn_s * (turns - 1))


def _verify_replay(
    site: Site,
    recordings: dict[str, Recording],
    wanted: _Wanted,
    start_s: float,
    yardsticks: dict[str, Yardstick] | None = None,
) -> Verification:
    truths, played = wanted.truths(site, start_s), on_one_clock(recordings, site.targets)
    first, *others = wanted.runtimes or [runtime_for(site.tracker.backend, None)]
    if not wanted.runtimes:
        others = [name for name in RUNTIMES if name != first and not launcher(name).missing()]
    # As the motes gave them: the host widens the ellipses, which would hide a wrong width.
    runs = run_targets(site, played, runtime=first, seed=wanted.seed)
    all_steps = sum(own.steps for own in played.values())
    exact: list[tuple[Check, Compared]] = []
    if site.tracker.backend != "fixed":
        exact.append((Check("runtimes", None, "floats differ from one runtime to another."), {}))
    elif not others:
        exact.append((Check("runtimes", None, f"there is only {first}."), {}))
    else:
        steps = all_steps if wanted.runtimes else _SAMPLE_STEPS
        exact += [check_runtime(site, runs, played, name, steps) for name in others]
    if wanted.against:
        exact.append(_check_against(runs, played, wanted.against))
    checks = [check for check, _ in exact]
    for target in recordings:
        run, own = runs[target], played[target]
        # One that was made for fewer steps will not do.
        known = (yardsticks or {}).get(target) if own.steps == recordings[target].steps else None
        checks.append(_of(target, (known or yardstick_for(run.site, own)).check(run.track)))
    tracks = {target: run.track for target, run in runs.items()}
    checks += _check_errors(site, played, tracks, truths, wanted.max_rmse_m)
    checked = {step for _, compared in exact for step in compared}
    unequal = {step for _, compared in exact for step, same in compared.items() if not same}
    return Verification(tuple(checks), all_steps, len(checked), len(checked - unequal))


def _check_against(runs: Runs, played: dict[str, Recording], saved: Path) -> tuple[Check, Compared]:
    with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
        tracks = {target: interpreted(run, played[target]).track for target, run in runs.items()}
        write_track(Path(folder, TRACK_FILE), tracks)
        check, by_row = check_saved(Path(folder, TRACK_FILE), saved)
    rows = sorted(
        (time_s, int(step) * len(runs) + turn)
        for turn, run in enumerate(runs.values())
        for time_s, step in zip(run.track.time_s, np.searchsorted(run.time_s, run.track.time_s))
    )
    return check, {step: same for (_, step), same in zip(rows, by_row.values())}


def _of(target: str, check: Check) -> Check:
    if not target:
        return check
    figures = check.figures | {"target": target}
    return dataclasses.replace(check, text=f"{target}: {check.text}", figures=figures)


def _check_errors(
    site: Site,
    recordings: dict[str, Recording],
    tracks: dict[str, Track],
    truths: dict[str, Truth],
    limit_m: float | None,
) -> list[Check]:
    return [
        _of(t, _check_error(site.for_target(t), recordings[t], tracks[t], truth, limit_m))
        if t in recordings
        else _of(t, Check("truth", False, "it has no readings."))
        for t, truth in truths.items()
    ]


def _check_error(
    site: Site, recording: Recording, track: Track, truth: Truth, limit_m: float | None
) -> Check:
    errors_m, rows = track.scored_errors_m(truth), len(track.time_s)
    advice = "".join(f" {text}" for text in truth_warnings(site, recording, track, truth))
    if not len(errors_m):
        advice = advice or " Check that both files use the same clock."
        return Check("truth", False, f"it covers no row of the track.{advice}")
    rmse_m = float(np.sqrt(np.mean(errors_m**2)))
    text = f"the error is {rmse_m:.3f} m RMS over {len(errors_m)} rows"
    text += f", only a few of the {rows}" if few_scored(len(errors_m), rows) else ""
    if limit_m is None:
        return Check("truth", None, f"{text}, with no limit.{advice}", {"rmse_m": rmse_m})
    text += f" (at most {limit_m:g}).{advice}"
    return Check("truth", rmse_m <= limit_m, text, {"rmse_m": rmse_m})
