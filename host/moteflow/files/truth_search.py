"""Finds the options that would put a truth on its track.

A track errs by much the same for seconds on end, so a free fit takes up some of its real error.
Plain explanations are therefore preferred: millimetres, a quarter turn, an origin at the room's
centre. Each choice has a price in nats, which the better fit must pay for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from moteflow.files.options import SECONDS_PER_UNIT, ReaderOptions
from moteflow.files.truth import FileTruth, axes_of, placed
from moteflow.records import Recording, Track, Truth
from moteflow.site import Site
from moteflow.site.sensing import Floats

_PLAIN, _ROUND, _FREE = 2.0, 4.0, 7.0  # about the log of how many such choices there are
UNITS = {1.0: "m", 0.001: "mm", 0.01: "cm", 0.0254: "inches", 0.3048: "feet"}
_LEAST_ROWS, _MOST_ROWS, _MOST_OFFSETS, _MOST_READINGS = 5, 300, 5000, 3000
_SHORT_LIST = 30
_LONGEST_LAG_S = 4.0
_MISFIT_GAIN = 1.1  # in the hall, no shift of a sound truth gains more than 1.06


@dataclass(frozen=True)
class _Guess:
    options: ReaderOptions
    price: float
    log_error: float  # of the track's mean square error


class TruthSearch:
    def __init__(self, site: Site, recording: Recording, track: Track, truth: FileTruth) -> None:
        self.site, self.recording, self.track, self.truth = site, recording, track, truth
        some = slice(None, None, len(track.time_s) // _MOST_ROWS + 1)
        self.time_s, self.xy = track.time_s[some], track.xy[some]
        # A gain that is small beside the track's own ellipse means nothing.
        self.least_m2 = (
            float(track.covariance[:, ::2].sum()) / max(2 * len(track.time_s), 1) + 1e-12
        )
        last_s = recording.start_s + (recording.steps - 0.5) * recording.period_s
        self.span_s = np.array([recording.start_s, last_s])

    def options(self, is_outside: bool) -> ReaderOptions:
        """Those that were given, unless the fault is clearly the truth's."""
        if min(len(self.time_s), len(self.truth.time_s)) < _LEAST_ROWS:
            return self.truth.options
        plain = self._started_together(self.truth.options) or self.truth.options
        if rmse_m(self.track, self.truth_with(plain)) > 2 * rmse_m(self.track, self.truth):
            plain = self.truth.options
        best = self._best()
        old, new = self.truth_with(plain), self.truth_with(best)
        if _covered(self.track, old) < _covered(self.track, new) / 2:
            return best
        error_m = rmse_m(self.track, new)
        if not error_m**2 < rmse_m(self.track, old) ** 2 / 2:
            return plain
        # A shift explains any bias of a standing target's track, and a poor site file gives one.
        has_shape = np.nanvar(new.at(self.time_s), axis=0).sum() > error_m**2
        suits_readings = self._misfit(old) > _MISFIT_GAIN * self._misfit(new)
        return best if is_outside or has_shape and suits_readings else plain

    def truth_with(self, options: ReaderOptions, place: bool = True) -> Truth:
        given = self.truth.options
        y_column = 2 if options.truth_columns == given.truth_columns else 3
        rows = self.truth.written[:, [0, 1, y_column]]
        rows = rows[np.isfinite(rows[:, 2])]
        time_s = rows[:, 0] * (_seconds_per_unit(options) / _seconds_per_unit(given))
        xy = placed(rows[:, 1:], options) if place else rows[:, 1:]
        return Truth(time_s + self.truth.start_s + options.truth_offset, xy)

    def _started_together(self, options: ReaderOptions) -> ReaderOptions | None:
        """If the truth lasts as long as the readings, but earlier or later."""
        early_s = self.span_s - self.truth_with(options).time_s[[0, -1]]
        if not np.ptp(early_s) < 1.5 * self.recording.period_s < np.abs(early_s).min():
            return None
        return replace(options, truth_offset=round(options.truth_offset + float(early_s[0]), 3))

    def _best(self) -> ReaderOptions:
        """The track draws up a short list, and the readings have an equal say in the choice."""
        guesses: list[_Guess] = []
        samples = _MOST_ROWS
        for options, price in self._readings_of_the_file():
            free_s, independent = self._free_offsets(options)
            samples = min(samples, independent)
            for timed, more in self._clocks(options, free_s):
                guesses += self._places(timed, price + more)
        guesses.sort(key=lambda guess: guess.price + samples * guess.log_error / 2)

        def nats(guess: _Guess) -> float:
            misfit = self._misfit(self.truth_with(guess.options)) * len(self.site.sensors)
            return guess.price + samples * (guess.log_error + misfit) / 2

        best = min(guesses[:_SHORT_LIST], key=nats, default=_Guess(self.truth.options, 0, 0))
        plain_s = [timed.truth_offset for timed, _ in self._clocks(best.options, [])[1:]]
        is_plain = best.options.truth_offset in (self.truth.options.truth_offset, *plain_s)
        timed = best.options if is_plain else self._without_lag(best.options)
        return self._if_readings_agree(timed)

    def _readings_of_the_file(self) -> Iterator[tuple[ReaderOptions, float]]:
        """With another unit of time if its span is far from the run's, and with z for y."""
        given, written = self.truth.options, self.truth.written
        choices = [(given, 0.0)]
        ratio = np.ptp(self.span_s) / max(np.ptp(written[:, 0]), 1e-9)
        if not 1 / 30 < ratio < 30:
            thousands = round(-math.log(ratio * _seconds_per_unit(given), 1000))
            unit = ("s", "ms", "us", "ns")[min(max(thousands, 0), 3)]
            choices.append((replace(given, truth_time_unit=unit), _PLAIN))
        yield from choices
        if self.truth.z_column is not None and np.nanstd(written[:, 3]) > np.std(written[:, 2]):
            columns = given.truth_columns | {"y": self.truth.z_column}
            yield from ((replace(own, truth_columns=columns), n + _PLAIN) for own, n in choices)

    def _clocks(
        self, options: ReaderOptions, free_s: list[float]
    ) -> list[tuple[ReaderOptions, float]]:
        given = replace(options, truth_offset=self.truth.options.truth_offset)
        early_s = float(self.span_s[0] - self.truth_with(given).time_s[0])
        is_together = self._started_together(given) is not None
        prices = dict.fromkeys(free_s, _FREE + _FREE * is_together)
        prices[self.recording.start_s - self.truth.start_s] = _ROUND
        prices[given.truth_offset + early_s] = _ROUND * (not is_together)
        others = [(replace(given, truth_offset=round(s, 3)), price) for s, price in prices.items()]
        return [(given, _FREE * is_together), *others]

    def _free_offsets(self, options: ReaderOptions) -> tuple[list[float], int]:
        """Where the truth is nearest to the track, and where their shapes are most alike. Also
        how many independent errors the track has. Places are complex numbers here."""
        truth = self.truth_with(replace(options, truth_offset=0.0))
        half_s = min(np.ptp(self.time_s), np.ptp(truth.time_s)) / 2
        first_s = self.time_s[0] - truth.time_s[-1] + half_s
        last_s = self.time_s[-1] - truth.time_s[0] - half_s
        count = min(int((last_s - first_s) / self.recording.period_s) + 2, _MOST_OFFSETS)
        offsets_s = np.linspace(first_s, last_s, count)
        theirs = (truth.at((self.time_s - offsets_s[:, None]).ravel()) @ [1, 1j]).reshape(count, -1)
        known, ours = np.isfinite(theirs), self.xy @ [1, 1j]
        rows = np.maximum(known.sum(axis=1), 1)

        def total(z: NDArray) -> NDArray:
            return np.where(known, z, 0).sum(axis=-1, keepdims=True)

        track, path = (z - total(z) / rows[:, None] for z in (ours, theirs))
        size = total(np.abs(path) ** 2) + 1e-18
        fitted = [z * total(track * z.conj()) / size for z in (path, path.conj())]
        left = np.where(known, [ours - theirs, *(track - z for z in fitted)], 0)
        squares = total(np.abs(left) ** 2)[..., 0] + 1e-12
        costs = np.where(rows < _LEAST_ROWS, np.inf, np.log(squares) - 3 * np.log(rows))
        way, at = np.unravel_index(costs.argmin(), costs.shape)
        alike = np.vdot(left[way, at, 1:], left[way, at, :-1]).real / squares[way, at]
        samples = max(round(rows[at] * (1 - alike) / (1 + alike)), _LEAST_ROWS)
        return offsets_s[[costs[0].argmin(), at]].tolist(), samples

    def _places(self, timed: ReaderOptions, price: float) -> Iterator[_Guess]:
        theirs = self.truth_with(timed, place=False).at(self.time_s)
        known = np.isfinite(theirs[:, 0])
        if known.sum() < _LEAST_ROWS:
            return
        ours, theirs = self.xy[known], theirs[known]
        price -= 2 * _FREE * math.log(known.mean())  # or a short overlap would fit anything
        corners = np.array(list(product(self.site.area.x, self.site.area.y)))
        centre = corners.mean(axis=0)
        for options, more in _axes(timed, ours, theirs):
            axes = axes_of(options)
            gaps = ours - theirs @ axes.T
            about_centre = centre - axes @ centre / options.truth_scale
            origins = np.array(
                [timed.truth_origin, gaps.mean(axis=0), (0, 0), centre, *corners, about_centre]
            )
            squares = gaps.var(axis=0).sum() + ((origins - origins[1]) ** 2).sum(axis=1)
            squares += self.least_m2
            prices = 0.0, _FREE, *[_PLAIN] * 7
            for at in {0, 1, 2 + int(squares[2:].argmin())}:
                x, y = (origins[at].round(3) + 0.0).tolist() if at else timed.truth_origin
                moved = replace(options, truth_origin=(x, y))
                yield _Guess(moved, price + more + prices[at], math.log(squares[at]))

    def _without_lag(self, options: ReaderOptions) -> ReaderOptions:
        """A track lags behind its target, but the readings do not."""
        for shifts_s in np.arange(-_LONGEST_LAG_S, 1.1, 0.2), np.arange(-0.2, 0.2, 0.01):
            offsets_s = (options.truth_offset + shifts_s).round(2).tolist()
            choices = [replace(options, truth_offset=offset_s) for offset_s in offsets_s]
            options = min(choices, key=lambda own: self._misfit(self.truth_with(own)))
        return options

    def _if_readings_agree(self, options: ReaderOptions) -> ReaderOptions:
        """Else with the clock as it was given: any small delay would take up the track's lag."""
        given = replace(options, truth_offset=self.truth.options.truth_offset)
        if self._started_together(given):
            return options
        gain = self._misfit(self.truth_with(given)) - self._misfit(self.truth_with(options))
        return options if gain * min(len(self.recording.value), _MOST_READINGS) > _FREE else given

    def _misfit(self, truth: Truth) -> float:
        """Nats per reading, with the target there. They have heavy tails: Student's t, of 4."""
        recording, common = self.recording, self.track.common
        rows = np.flatnonzero(recording.possible(self.site))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_READINGS)).astype(int)]
        xy = truth.at(
            recording.start_s + (recording.step[rows] + recording.phase) * recording.period_s
        )
        rows, xy = rows[np.isfinite(xy[:, 0])], xy[np.isfinite(xy[:, 0])]
        levels = None if common is None else tuple(np.median(common, axis=0))
        total = 0.0
        for index in np.unique(recording.sensor[rows]):
            sensor, own = self.site.sensors[index], recording.sensor[rows] == index
            sensor = sensor.with_levels(levels) if levels else sensor
            expected = sensor.expected(self.site, xy[own])
            off = sensor.residual(recording.value[rows[own]], expected) / sensor.noise_at(expected)
            total += 2.5 * float(np.log1p(off**2 / 4).sum())
        return total / len(rows) if len(rows) else math.inf


def _axes(
    given: ReaderOptions, ours: Floats, theirs: Floats
) -> Iterator[tuple[ReaderOptions, float]]:
    track, path = ((xy - xy.mean(axis=0)) @ [1, 1j] for xy in (ours, theirs))
    for mirror, shape in (None, path), ("x", -path.conj()), ("y", path.conj()):
        likeness = np.vdot(shape, track)
        turn_deg = math.degrees(np.angle(likeness))
        turns = {round(turn_deg, 1): _FREE}
        for grain, price in (5.0, _ROUND + 1), (15.0, _ROUND - 1), (90.0, _PLAIN):
            turns |= {grain * to(turn_deg / grain): price for to in (math.floor, math.ceil)}
        turns |= {given.truth_turn: 0.0}
        # A track shrinks towards the room's middle, so a scale near a unit's is that unit.
        size, spread = (np.vdot(z, z).real + 1e-18 for z in (path, track))
        scale = abs(likeness) / size
        near = [unit for unit in UNITS if unit / 2 < scale < 2 * unit]
        if abs(likeness) ** 2 < 0.75 * size * spread:  # the shapes say nothing of the scale
            near = list(UNITS)
        scales = dict.fromkeys(near, _PLAIN) or {float(f"{scale:.3g}"): _FREE}
        scales |= {given.truth_scale: 0.0}
        for (turn, price), (scale, more) in product(turns.items(), scales.items()):
            options = replace(given, truth_mirror=mirror, truth_turn=turn, truth_scale=scale)
            yield options, price + more + _PLAIN * (mirror != given.truth_mirror)


def _seconds_per_unit(options: ReaderOptions) -> float:
    return SECONDS_PER_UNIT[options.truth_time_unit or options.time_unit or "s"]


def rmse_m(track: Track, truth: Truth) -> float:
    return (
        float(np.sqrt(np.nanmean(track.errors_m(truth) ** 2)))
        if _covered(track, truth)
        else math.inf
    )


def _covered(track: Track, truth: Truth) -> int:
    return int(np.isfinite(track.errors_m(truth)).sum())
