"""The data that goes into a run and comes out of it, as arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moteflow.site import Site
from moteflow.site.sensing import Floats, wrap_angle

Ints = NDArray[np.int64]

# The squared Mahalanobis distance of the 95% ellipse: -2 ln 0.05. The pages have it in room.js.
CHI_SQUARE_95 = 5.991

# Epoch times are good to a quarter of a microsecond; a reading this near a step's end is past it.
_BOUNDARY_S = 2e-6
_TRUTH_GAP_S = 1.0


@dataclass(frozen=True)
class Readings:
    """One entry per packet or sample, in time order. `sensor` indexes Site.sensors."""

    time_s: Floats
    sensor: Ints
    value: Floats
    left_out: dict[str, int] = field(default_factory=dict)  # rows of the file, by cause


@dataclass(frozen=True)
class Survey:
    xy: Floats
    sensor: Ints
    value: Floats
    count: Floats
    left_out: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class ZoneSurvey:
    """Readings with the target somewhere in a zone. `zone` indexes Site.zones."""

    zone: Ints
    sensor: Ints
    value: Floats
    count: Floats
    left_out: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Links:
    """How strongly nodes hear each other. `sender` and `receiver` index Site.nodes."""

    sender: Ints
    receiver: Ints
    value: Floats  # dBm
    count: Floats  # how many frames the entry stands for
    left_out: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Truth:
    time_s: Floats
    xy: Floats
    left_out: dict[str, int] = field(default_factory=dict)

    def at(self, time_s: Floats) -> Floats:
        """The position at each time; NaN more than a second from any known one."""
        xy = np.column_stack([np.interp(time_s, self.time_s, self.xy[:, i]) for i in (0, 1)])
        after = np.searchsorted(self.time_s, time_s)
        around = self.time_s[np.clip([after - 1, after], 0, len(self.time_s) - 1)]
        xy[np.abs(around - time_s).min(axis=0) > _TRUTH_GAP_S] = np.nan
        return xy


@dataclass(frozen=True)
class Recording:
    """Readings cut into steps. Step k covers start_s + k period up to the start of the next."""

    start_s: float
    period_s: float
    steps: int
    step: Ints  # ascending
    sensor: Ints
    value: Floats
    phase: float = 1.0  # how far into its step a reading was taken, on average

    @classmethod
    def from_readings(
        cls, readings: Readings, period_s: float, align: str = "start"
    ) -> "Recording":
        """The first reading opens a step. With `align="end"`, the steps end as soon after the
        readings as they can, and a reading at a step's very end belongs to it."""
        start_s, margin_s = float(readings.time_s[0]), _BOUNDARY_S
        if align == "end":
            first_end_s = _closing_phase_s(readings.time_s, period_s)
            start_s, margin_s = start_s + first_end_s - period_s, -_BOUNDARY_S
        step = ((readings.time_s - start_s + margin_s) // period_s).astype(np.int64).clip(0)
        phase = float(np.mean((readings.time_s - start_s) / period_s - step))
        steps = int(step[-1]) + 1
        return cls(start_s, period_s, steps, step, readings.sensor, readings.value, phase)

    @classmethod
    def from_table(cls, table: Floats, period_s: float) -> "Recording":
        """From table[step, sensor], which is NaN where there is no reading."""
        step, sensor = np.nonzero(~np.isnan(table))
        return cls(0.0, period_s, len(table), step, sensor, table[step, sensor])

    @property
    def end_times_s(self) -> Floats:
        return self.start_s + self.period_s * np.arange(1, self.steps + 1)

    def possible(self, site: Site) -> NDArray[np.bool_]:
        return site.possible(self.sensor, self.value)

    def step_means(self, site: Site) -> Floats:
        """table[step, sensor]: the mean of the possible readings, or NaN."""
        keep = self.possible(site)
        where, value = (self.step[keep], self.sensor[keep]), self.value[keep]
        first = np.full((self.steps, len(site.sensors)), np.nan)
        first[where[0][::-1], where[1][::-1]] = value[::-1]
        offset = value - first[where]
        circular = np.array([sensor.circular for sensor in site.sensors])[where[1]]
        total, count = np.zeros_like(first), np.zeros_like(first)
        np.add.at(total, where, np.where(circular, wrap_angle(offset), offset))
        np.add.at(count, where, 1)
        return first + total / np.maximum(count, 1)


def on_one_clock(
    recordings: Mapping[str, Recording], targets: Iterable[str]
) -> dict[str, Recording]:
    """One for each target, if only an empty one. They get empty steps before and after, so that
    all are as long and begin within a period."""
    some = next(iter(recordings.values()))
    empty = replace(some, step=some.step[:0], sensor=some.sensor[:0], value=some.value[:0])
    recordings = {target: recordings.get(target, empty) for target in targets}
    start_s = min(own.start_s for own in recordings.values()) - _BOUNDARY_S
    lates = {name: int((own.start_s - start_s) // own.period_s) for name, own in recordings.items()}
    steps = max(lates[name] + own.steps for name, own in recordings.items())
    return {
        name: replace(
            own,
            start_s=own.start_s - lates[name] * own.period_s,
            steps=steps,
            step=own.step + lates[name],
        )
        for name, own in recordings.items()
    }


def _closing_phase_s(time_s: Floats, period_s: float) -> float:
    """How long after the first reading a step must end for the readings to wait least."""
    phase_s = np.sort((time_s - time_s[0] + _BOUNDARY_S / 2) % period_s) - _BOUNDARY_S / 2
    # But for a constant, the mean wait: the readings after the end wait a period more.
    wait_s = phase_s + period_s * np.arange(len(phase_s))[::-1] / len(phase_s)
    return round(float(phase_s[wait_s.argmin()]), 6)


@dataclass(frozen=True)
class Track:
    time_s: Floats
    xy: Floats
    covariance: Floats  # sxx, sxy, syy in each row
    extra: dict[str, Ints] = field(default_factory=dict)  # further columns of the track file
    common: Floats | None = None  # the levels in each row, as site.common has them
    state: NDArray[np.str_] | None = None  # of each row: tracking, doubtful, away or silent
    level_db: Floats | None = None  # the target's strength in each row, against the site's
    residuals: dict[str, float] = field(default_factory=dict)  # each sensor's mean, by label
    zone: NDArray[np.str_] | None = None  # of each row: its name, or "" for none
    zone_chance: Floats | None = None  # of each row: that `zone` is right; NaN if none was chosen
    outliers: dict[str, int] = field(default_factory=dict)  # readings far off the track, by label

    def errors_m(self, truth: Truth) -> Floats:
        """The distance to the truth in each row; NaN where the truth is not known."""
        return np.hypot(*(self.xy - truth.at(self.time_s)).T)

    def scored_errors_m(self, truth: Truth | None) -> Floats:
        """Of the rows whose truth is known."""
        errors_m = self.errors_m(truth) if truth else np.zeros(0)
        return errors_m[np.isfinite(errors_m)]

    def coverage(self, truth: Truth) -> float:
        """The share of rows whose 95% ellipse holds the truth."""
        dx, dy = (self.xy - truth.at(self.time_s)).T
        sxx, sxy, syy = self.covariance.T
        determinant = sxx * syy - sxy**2
        inside = syy * dx**2 - 2 * sxy * dx * dy + sxx * dy**2 <= CHI_SQUARE_95 * determinant
        return float(inside[~np.isnan(dx)].mean())


@dataclass(frozen=True)
class Diagnosis:
    """Something that is wrong with a room. docs/states.md lists the causes."""

    cause: str
    nodes: tuple[str, ...]  # those that it is about, as files name them
    text: str  # what was seen, and what to do


@dataclass(frozen=True)
class Reception:
    """What reached one A node, and so could reach a computer that is plugged into it."""

    readings: Recording  # at most one for each sensor and step
    frames: dict[str, tuple[int, int]]  # by sender: those that came, and those that were lost


@dataclass(frozen=True)
class Run:
    """What a simulation or a replay gave. The float reference has no radio, so its counts are 0."""

    site: Site
    settings: dict[str, Any]  # backend, runtime, seed, loss, faults: enough to repeat the run
    time_s: Floats  # the end of each step
    tracks: dict[str, Track]  # by A node, in site order; a node that is off writes no row
    frames: Ints  # this and the next three: one entry per step
    payload_bytes: Ints
    airtime_us: Ints
    in_sync: Floats  # the share of running A nodes that agree with the majority
    truth: Truth | None = None
    counters: dict[str, dict[str, int]] = field(default_factory=dict)  # by node, then by name
    radio_on: dict[str, float] = field(default_factory=dict)  # share of the time, by class
    warnings: tuple[str, ...] = ()  # what went wrong, and what to do about it
    receptions: dict[str, Reception] = field(default_factory=dict)  # by A node, if it has a radio
    diagnoses: tuple[Diagnosis, ...] = ()  # their texts are among the warnings
    filter_bytes: Ints | None = None  # of each step's payload, what the tracker itself wrote
    asleep: dict[str, float] = field(default_factory=dict)  # share of the time, by class

    @property
    def track(self) -> Track:
        """The first A node's track."""
        return next(iter(self.tracks.values()))
