"""Holds a track to the float reference. docs/verify.md states the rule, and how well it works."""

from dataclasses import dataclass, replace

import numpy as np

from moteflow.node_config.quotas import awake_count
from moteflow.node_config.tracker import tracker_of
from moteflow.records import Recording, Track
from moteflow.site import Sensor, Site
from moteflow.site.common import levelled_kinds
from moteflow.site.sensing import Floats
from moteflow.verify.result import Check, Parting

_SEEDS = 6
_MARGIN = 1.5  # on the farthest of so few seeds
_FARTHEST = 2.0  # spreads: a step counts for no more, since any seed may lose the target a while
_LEVEL_ALLOWANCE = 0.15
_RECORDED_DISTANCE, _RECORDED_WIDTH = 1.2, 3.0
_FINEST_M = 1e-4
_NO_REFERENCE = Check("reference", None, "this tracker has no float reference to compare with.")


@dataclass(frozen=True)
class Yardstick:
    """The reference's tracks of one recording, and how far from them another may be."""

    site: Site
    tracks: list[Track]
    limits: Floats  # a row for each track: the distance, log width and level that it would allow

    @classmethod
    def of(cls, site: Site, tracks: list[Track]) -> "Yardstick":
        apart = [_apart(site, one, tracks[:i] + tracks[i + 1 :]) for i, one in enumerate(tracks)]
        allowances = *tracker_of(site).allowances, _LEVEL_ALLOWANCE
        return cls(site, tracks, _MARGIN * np.abs(apart) + allowances)

    def check(self, track: Track) -> Check:
        if not self.tracks:
            return _NO_REFERENCE
        steps = len(self.tracks[0].time_s)
        if 2 * len(track.time_s) < steps:
            text = f"the firmware gave an estimate in only {len(track.time_s)} of {steps} steps."
            return Check("reference", False, text)
        # A seed that has lost the target would let any track pass, and so sets no limit.
        lost = self.limits[:, 0] >= _FARTHEST
        if lost.all():
            text = "its own seeds disagree so much that any track would pass. Use more particles."
            return Check("reference", None, text)
        apart, limits = _apart(self.site, track, self.tracks), self.limits[~lost].max(axis=0)
        text, figures = _describe(self.site, apart, limits)
        passed: bool | None = bool((np.abs(apart) <= limits).all())
        if not passed and lost.any():
            passed = None
            text += f" But {lost.sum()} of the reference's seeds lost the target too."
            text += " Try another --seed."
        middle = np.median([other.xy[_rows(track, other)] for other in self.tracks], axis=0)
        parting = Parting(("the firmware", "the reference"), track.time_s, track.xy, middle)
        return Check("reference", passed, text, figures, parting)

    def check_recorded(self, track: Track) -> Check:
        """For what a gateway recorded. Its filter started earlier than the reference, and lost
        other readings than the recording did, so the two need only agree within their spreads."""
        if not self.tracks:
            return _NO_REFERENCE
        times_s = self.tracks[0].time_s
        steps = np.round((track.time_s - times_s[0]) / round(self.site.period, 3)).astype(int)
        inside = (0 <= steps) & (steps < len(times_s))
        if 2 * inside.sum() < len(times_s):
            text = (
                f"the recorded track has only {inside.sum()} of its readings' {len(times_s)} steps."
            )
            return Check("reference", False, text)
        steps, xy, spread_m = steps[inside], track.xy[inside], _spread_m(track)[inside]
        others_xy = np.array([other.xy[steps] for other in self.tracks])
        others_m = np.array([_spread_m(other)[steps] for other in self.tracks])
        apart = np.linalg.norm(xy - others_xy, axis=2) / np.maximum(spread_m, others_m)
        distance = float(np.minimum(apart, _FARTHEST).mean(axis=1).min())  # from the nearest seed
        width = float(np.median(spread_m / others_m))
        text = (
            f"the recorded track is {distance:.2f} spreads from the reference's (at most "
            f"{_RECORDED_DISTANCE:g}), and its ellipse {width:.2f} times as wide "
            f"({1 / _RECORDED_WIDTH:.2f} to {_RECORDED_WIDTH:g})."
        )
        figures = {"distance": distance, "distance_limit": _RECORDED_DISTANCE}
        figures |= {"width_ratio": width, "width_ratio_limit": _RECORDED_WIDTH}
        passed = distance <= _RECORDED_DISTANCE and 1 / _RECORDED_WIDTH <= width <= _RECORDED_WIDTH
        text += "" if passed else " The motes lost the target, or the recording was changed."
        names = "the recording", "the reference"
        parting = Parting(names, times_s[steps], xy, np.median(others_xy, axis=0))
        return Check("reference", passed, text, figures, parting)


def yardstick_for(site: Site, recording: Recording) -> Yardstick:
    if not tracker_of(site).has_reference:
        return Yardstick(site, [], np.zeros((0, 3)))
    return Yardstick.of(site, [_reference_track(site, recording, seed) for seed in range(_SEEDS)])


def _reference_track(site: Site, recording: Recording, seed: int) -> Track:
    if (awake := awake_count(site)) < len(site.sensors):
        site = replace(site, tracker=replace(site.tracker, awake=awake))
    return tracker_of(site).as_on_motes(site, recording, seed)


def _describe(site: Site, apart: Floats, limits: Floats) -> tuple[str, dict[str, float]]:
    (distance, log_width, level), (farthest, log_widest, highest) = apart.tolist(), limits.tolist()
    width, widest = float(np.exp(log_width)), float(np.exp(log_widest))
    text = (
        f"the track is {distance:.2f} spreads from the reference's (at most {farthest:.2f}), and "
        f"its ellipse {width:.2f} times as wide ({1 / widest:.2f} to {widest:.2f})."
    )
    figures = {"distance": distance, "distance_limit": farthest}
    figures |= {"width_ratio": width, "width_ratio_limit": widest}
    if levelled_kinds(site):
        text += f" Its level differs by {abs(level):.2f} of the noise (at most {highest:.2f})."
        figures |= {"level": level, "level_limit": highest}
    return text, figures


def _apart(site: Site, track: Track, others: list[Track]) -> Floats:
    """The mean distance in spreads, the log of the spreads' usual ratio, and the level's shift."""
    figures = []
    for other in others:
        rows = _rows(track, other)
        spread_m = _spread_m(other)[rows]
        distance = np.minimum(np.hypot(*(track.xy - other.xy[rows]).T) / spread_m, _FARTHEST)
        log_ratio = np.log(_spread_m(track) / spread_m)
        figures.append((distance.mean(), np.median(log_ratio), _level_shift(site, track, other)))
    return np.median(figures, axis=0)


def _level_shift(site: Site, track: Track, other: Track) -> float:
    """How much more the sensors would usually read, in their noises, under the track's levels.

    A fault that moves all readings alike shows only here, since the level takes it up.
    """
    if track.common is None or other.common is None:
        return 0.0
    rows = _rows(track, other)
    xy, levels = other.xy[rows], (tuple(track.common.T), tuple(other.common[rows].T))

    def shift(sensor: Sensor) -> Floats:
        ours, theirs = (sensor.with_levels(own).expected(site, xy) for own in levels)
        return (ours - theirs) / sensor.noise_at(theirs)

    by_kind = [[shift(s) for s in site.sensors if s.kind == kind] for kind in levelled_kinds(site)]
    return max((float(np.median(np.mean(own, axis=0))) for own in by_kind), key=abs, default=0.0)


def _rows(track: Track, whole: Track) -> np.ndarray:
    return np.searchsorted(whole.time_s, track.time_s)


def _spread_m(track: Track) -> Floats:
    return np.sqrt(np.maximum(track.covariance[:, 0] + track.covariance[:, 2], _FINEST_M**2))
