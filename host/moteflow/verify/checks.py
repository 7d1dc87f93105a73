"""Chooses and runs the checks that suit a recording."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from moteflow.errors import InputError, listed
from moteflow.files import ReaderOptions, read_readings, read_truth, write_track
from moteflow.files.options import DEFAULT_OPTIONS
from moteflow.files.scoring import few_scored
from moteflow.files.truth_fit import truth_warnings
from moteflow.interpret import interpreted
from moteflow.records import Recording, Track, Truth
from moteflow.simulation import run_network
from moteflow.simulation.runtimes import runtime_for
from moteflow.site import Site, load_site
from moteflow.site.schema import apply_rule, number
from moteflow.verify.exact import Compared, check_runtime, check_saved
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
        return _verify_replay(site, source, wanted.with_truth_read(source.start_s))
    readings = read_readings(source, site, options)
    recording = Recording.from_readings(readings, site.period, options.align)
    return _verify_replay(site, recording, wanted.with_truth_read(float(readings.time_s[0])))


@dataclasses.dataclass(frozen=True)
class _Wanted:
    runtimes: list[str]
    seed: int
    truth: Truth | str | Path | None = None
    options: ReaderOptions = DEFAULT_OPTIONS
    max_rmse_m: float | None = None
    against: Path | None = None

    def with_truth_read(self, start_s: float) -> "_Wanted":
        if not isinstance(self.truth, str | Path):
            return self
        return dataclasses.replace(self, truth=read_truth(self.truth, self.options, start_s))


def _verify_folder(site: Site, folder: Path, wanted: _Wanted) -> Verification:
    result, track = verify_recorded(site, folder, wanted.runtimes or [runtime_for("fixed", None)])
    if track is None:
        return result
    checks = list(result.checks)
    if wanted.against:
        checks.append(check_saved(folder / TRACK_FILE, wanted.against)[0])
    is_unproved = result.checks[-1].passed is None
    if checks[0].passed is False or not (is_unproved or wanted.truth):
        return dataclasses.replace(result, checks=tuple(checks))
    readings = read_readings(folder / READINGS_FILE, site)
    recording = Recording.from_readings(readings, round(site.period, 3))  # as the motes have it
    truth = wanted.with_truth_read(recording.start_s).truth
    if is_unproved:
        yardstick = yardstick_for(site, recording)
        checks.append(yardstick.check_recorded(track))
        if checks[-1].passed and not result.steps_checked:  # this firmware can still replay them
            replayed = _Wanted(wanted.runtimes, wanted.seed)
            result = _verify_replay(site, recording, replayed, yardstick)
            checks += result.checks
    if isinstance(truth, Truth):
        checks.append(_check_error(site, recording, track, truth, wanted.max_rmse_m))
    return dataclasses.replace(result, checks=tuple(checks))


def _verify_replay(
    site: Site, recording: Recording, wanted: _Wanted, yardstick: Yardstick | None = None
) -> Verification:
    first, *others = wanted.runtimes or [runtime_for(site.tracker.backend, None)]
    if not wanted.runtimes:
        others = [name for name in RUNTIMES if name != first and not launcher(name).missing()]
    # As the motes gave it: the host widens the ellipses, which would hide a wrong width.
    run = run_network(site, recording, runtime=first, seed=wanted.seed)
    exact: list[tuple[Check, Compared]] = []
    if site.tracker.backend != "fixed":
        exact.append((Check("runtimes", None, "floats differ from one runtime to another."), {}))
    elif not others:
        exact.append((Check("runtimes", None, f"there is only {first}."), {}))
    else:
        steps = recording.steps if wanted.runtimes else _SAMPLE_STEPS
        exact += [check_runtime(run, recording, name, steps) for name in others]
    if wanted.against:
        with tempfile.TemporaryDirectory(prefix="moteflow-") as folder:
            write_track(Path(folder, TRACK_FILE), interpreted(run, recording).track)
            check, by_row = check_saved(Path(folder, TRACK_FILE), wanted.against)
        steps_of_rows = np.searchsorted(run.time_s, run.track.time_s).tolist()
        exact.append((check, dict(zip(steps_of_rows, by_row.values()))))
    yardstick = yardstick or yardstick_for(site, recording)
    checks = [check for check, _ in exact] + [yardstick.check(run.track)]
    if isinstance(wanted.truth, Truth):
        checks.append(_check_error(site, recording, run.track, wanted.truth, wanted.max_rmse_m))
    checked = {step for _, compared in exact for step in compared}
    unequal = {step for _, compared in exact for step, same in compared.items() if not same}
    return Verification(tuple(checks), recording.steps, len(checked), len(checked - unequal))


def _check_error(
    site: Site, recording: Recording, track: Track, truth: Truth, limit_m: float | None
) -> Check:
    errors_m, rows = track.errors_m(truth), len(track.time_s)
    errors_m = errors_m[np.isfinite(errors_m)]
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
