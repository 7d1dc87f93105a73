"""Calibrates the rssi nodes from walks with no truth, and judges whether the walks were enough."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moteflow.calibration.diagnose import SILENT
from moteflow.calibration.grid import Grid, separations_m
from moteflow.calibration.noise import repeats
from moteflow.calibration.places import gather
from moteflow.calibration.result import Findings, NodeFit
from moteflow.calibration.unsurveyed import Doubt, Learned, Learner
from moteflow.errors import InputError
from moteflow.records import Recording, Survey
from moteflow.site import Sensor, Site
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats, in_obstacle
from moteflow.smoothing import lattice

_FADING_SHARE = 0.6  # of the noise, as surveys find it. A walk cannot tell it from scatter.
_USUAL_EXPONENT = 2.0  # indoors
_UNKNOWN = Doubt(receiver_db=8.0, exponent=0.3, map_db=2.0)
_SURVEYED = Doubt(receiver_db=1.0, exponent=0.05, map_db=1.0)
_CONVINCING = 6.0  # the log-likelihood ratio at which the site's own law is the better start
_FEWEST_READINGS = 20  # of a node
_MOST_STEPS, _PIECE_STEPS = 3000, 100
_MEMORY_S = 5.0  # over which a filter adds up an error that lasts
_LEAST_LASTING = 1.3  # below this the misses hold nothing smooth to map
_REACH = 0.1  # a walk covers what is within this share of the area's side
_ENOUGH_COVERED, _LEAST_COVERED = 0.45, 0.13


def fit_walks(site: Site, walks: Sequence[Recording], found: Findings) -> None:
    tables = [walk.step_means(site) for walk in walks]
    readings = sum((~np.isnan(table)).sum(axis=0) for table in tables)
    radios = [i for i, sensor in enumerate(site.sensors) if sensor.by_radio]
    heard = [i for i in radios if np.take(readings, i) >= _FEWEST_READINGS]
    if len(heard) < 3:
        raise InputError(
            f"to learn from walks, 3 rssi nodes must each hear the tag in {_FEWEST_READINGS} steps "
            f"or more, and {len(heard)} did. Walk for longer, or take a survey."
        )
    own = replace(site, sensors=tuple(site.sensors[i] for i in heard))
    own, tables = _shortened(own, [table[:, heard] for table in tables])
    start, learner, learned = _best_start(own, tables, found)
    lasting = _lasting(own, learned)
    noises = np.sqrt(lasting * learned.noise_db**2 + repeats(own) * learned.doubt_db**2)
    if lasting >= _LEAST_LASTING:
        learned = learner.learn_maps()
    found.covered = _covered(site, learned)
    _judge(found.covered, found)
    # Where the walks did not go, the model is only carried over.
    noises *= math.sqrt(max(1.0, _ENOUGH_COVERED / max(found.covered, _LEAST_COVERED)))
    sensors = [_corrected(site, s, learned, i, noises[i]) for i, s in enumerate(start.sensors)]
    found.add(_node_fits(replace(site, sensors=tuple(sensors)), learned, found))
    found.add(NodeFit(site.sensors[i], problem=SILENT) for i in radios if i not in heard)


def _shortened(site: Site, tables: list[Floats]) -> tuple[Site, list[Floats]]:
    """Bounds the work: skips steps that lie close, then keeps the pieces with most movement."""
    travel_m = site.target.speed * site.period
    every = min(math.ceil(sum(map(len, tables)) / _MOST_STEPS), _side_m(site) / 20 / travel_m)
    every = max(int(every), 1)
    tables = [table[::every] for table in tables]
    if sum(map(len, tables)) > _MOST_STEPS:
        tables = [t[i : i + _PIECE_STEPS] for t in tables for i in range(0, len(t), _PIECE_STEPS)]
        tables.sort(key=lambda table: -np.ma.masked_invalid(table).var(axis=0).filled(0).sum())
        del tables[_MOST_STEPS // _PIECE_STEPS :]
    return replace(site, period=site.period * every), [t for t in tables if not np.isnan(t).all()]


def _best_start(site: Site, tables: list[Floats], found: Findings) -> tuple[Site, Learner, Learned]:
    earlier = [fit for fit in found.fits.values() if fit.places and fit.sensor.by_radio]
    if any(fit.held_out for fit in earlier) or any(sensor.map for sensor in site.sensors):
        starts = [(site, _SURVEYED, False)]
    elif earlier:
        receiver_db = max(float(np.median([fit.offset_doubt_db or 0 for fit in earlier])), 1.0)
        starts = [(site, replace(_UNKNOWN, receiver_db=receiver_db), False)]
    else:
        usual = tuple(sensor.having(exponent=_USUAL_EXPONENT) for sensor in site.sensors)
        starts = [(replace(site, sensors=usual), _UNKNOWN, True), (site, _UNKNOWN, True)]
    tried = []
    for start, doubt, level_each in starts:
        learner = Learner(start, tables, doubt, level_each)
        tried.append((start, learner, learner.learn_law()))
    # Walks alone can hardly tell a steep law from a longer walk, so a doubt goes to the usual law.
    return tried[-1] if tried[-1][2].evidence > tried[0][2].evidence + _CONVINCING else tried[0]


def _lasting(site: Site, learned: Learned) -> float:
    """How many times a filter that takes steps as independent counts each of the law's misses."""
    misses = np.nan_to_num(np.vstack(learned.misses_db))
    heard = misses != 0
    total, variance = 1.0, np.sum(misses**2) / heard.sum()
    for lag in range(1, min(math.ceil(2 * _MEMORY_S / site.period) + 1, len(misses))):
        pairs = max(int((heard[lag:] & heard[:-lag]).sum()), 1)
        alike = np.sum(misses[lag:] * misses[:-lag]) / pairs / variance
        total += 2 * alike * math.exp(-lag * site.period / _MEMORY_S)
    return max(float(total), 1.0)


def _side_m(site: Site) -> float:
    return math.sqrt(site.area.sides_m.prod())


def _covered(site: Site, learned: Learned) -> float:
    xy = grid_xy(*lattice.centres(*site.area.bounds, cells=25))
    free = ~in_obstacle(site, xy)
    nearest_m = separations_m(xy[free] if free.any() else xy, np.vstack(learned.paths)).min(axis=1)
    return float(np.mean(nearest_m <= _REACH * _side_m(site)))


def _judge(covered: float, found: Findings) -> None:
    share = f"walks covered about {covered:.0%} of the area"
    advice = "Record a few minutes of walking everywhere, along the walls too"
    is_surveyed = any(fit.held_out for fit in found.fits.values())
    if covered >= _ENOUGH_COVERED or is_surveyed:
        found.notes.append(f"The {share}")
    elif covered >= _LEAST_COVERED:
        found.warnings.append(
            f"the {share}, which is too little: errors may be far above those expected. {advice}"
        )
    else:
        found.refuse(f"the {share}, far too little: it seems that the tag never moved. {advice}")


def _corrected(site: Site, start: Sensor, learned: Learned, index: int, noise: float) -> Sensor:
    grid, map_db = Grid.over(site), None
    if start.map or learned.map_db is not None:
        map_db = start.having(power=0.0, exponent=0.0).expected(site, grid.xy)
        map_db = map_db.reshape(grid.shape) + (
            0 if learned.map_db is None else learned.map_db[index]
        )
    power, exponent = start.power + learned.power_db[index], start.exponent + learned.exponent
    fading = _FADING_SHARE * noise
    return start.as_written(map_db, power=power, exponent=exponent, noise=noise, fading=fading)


def _node_fits(site: Site, learned: Learned, found: Findings) -> list[NodeFit]:
    """A survey's places are kept for the table. Without one, it has the places that were found."""
    xy, values = np.vstack(learned.paths), np.vstack(learned.readings)
    step, sensor = np.nonzero(~np.isnan(values))
    places = gather(site, Survey(xy[step], sensor, values[step, sensor], np.ones(len(step))))[0]
    fits = []
    for index, new in enumerate(site.sensors):
        earlier = found.fits.get(new.label)
        if earlier and earlier.held_out:
            fits.append(replace(earlier, sensor=new))
        else:
            fits.append(NodeFit(new, places[index]))
    return fits
