"""Fits the rssi nodes to a survey: a law for each, and a radio map where that helps."""

import dataclasses
import math

import numpy as np

from moteflow.calibration.diagnose import Problem, model_and_problems, sound
from moteflow.calibration.grid import Grid, separations_m
from moteflow.calibration.kriging import Model, Posterior
from moteflow.calibration.noise import mean_square, step_noises
from moteflow.calibration.places import FEW_PLACES, Places
from moteflow.calibration.result import NodeFit
from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats

_LEAST_MAP_GAIN = 0.02  # in the held-out mean square
_LEAST_BUFFER_M = 0.5
_EXPONENTS = (0.1, 10)
_PLACES_THAT_TEST = 4  # a law passes through two places, whatever the room is like
_USUAL_FADING_DB = 4.0
_LEAST_FADING_DB = 0.1  # none at all marks a site that was never calibrated


def fit_radios(site: Site, nodes: list[Places]) -> tuple[list[NodeFit], list[str]]:
    grid = Grid.over(site) if max(len(node.value) for node in nodes) >= FEW_PLACES else None
    model, problems = model_and_problems(site, nodes, grid)
    buffer_m = _buffer_m(site, nodes)
    chosen = [model.posterior(node, buffer_m) for node in nodes]
    notes = []
    if grid:
        by_power = _fit_power_means(nodes, problems, grid, buffer_m)
        if _pooled(by_power).mean() < _pooled(chosen).mean() * (1 - 1e-6):
            chosen = by_power
        smooth_variance = float(np.median([posterior.map_variance for posterior in chosen]))
        law_model = Model(sound(nodes, problems), None)
        plain = [law_model.posterior(node, buffer_m) for node in nodes]
        helps, note = _map_helps(plain, chosen, grid)
        chosen = chosen if helps else plain
        notes.append(note)
    else:  # too few places to tell fading from what is smooth, so take them as equal
        smooth_variance = float(_pooled(chosen).mean()) / 2
    noises = step_noises(site, nodes, chosen, smooth_variance)
    if is_untested := max(len(node.value) for node in nodes) < _PLACES_THAT_TEST:
        notes.append(
            f"So few places cannot show how well the fit holds elsewhere, so it assumes the "
            f"{_USUAL_FADING_DB:g} dB of fading of a usual room"
        )
    fits = []
    for node, fit, noise, problem in zip(nodes, chosen, noises, problems):
        sensor = _with_fit(node, fit, noise, is_untested)
        fits.append(NodeFit(sensor, node, problem, math.sqrt(mean_square(fit.held_out))))
    return fits, notes


def _fit_power_means(
    nodes: list[Places], problems: list[Problem | None], grid: Grid, buffer_m: float
) -> list[Posterior]:
    """Deep fades drag a mean in dB about, and hardly move a mean in mW, which may so map better.

    The residuals are still those of the means in dB, since the filter sees those.
    """
    steadier = [dataclasses.replace(node, value=np.asarray(node.power_mean)) for node in nodes]
    model, posteriors = Model(sound(steadier, problems), grid), []
    for node, steady in zip(nodes, steadier):
        fit = model.posterior(steady, buffer_m)
        held_out = fit.held_out + node.value - steady.value
        posteriors.append(dataclasses.replace(fit, held_out=held_out))
    return posteriors


def _pooled(posteriors: list[Posterior]) -> Floats:
    """The square of every held-out residual."""
    return np.concatenate([posterior.held_out for posterior in posteriors]) ** 2


def _buffer_m(site: Site, nodes: list[Places]) -> float:
    """How far a held-out place is kept from the rest: as far as the target typically will be."""
    surveyed = max(nodes, key=lambda node: len(node.value)).xy
    anywhere = np.random.default_rng(0).uniform(*site.area.bounds, size=(1000, 2))
    typical_m = float(separations_m(anywhere, surveyed).min(axis=1).mean())
    return max(_LEAST_BUFFER_M, min(typical_m, float(np.ptp(surveyed, axis=0).max()) / 4))


def _map_helps(plain: list[Posterior], mapped: list[Posterior], grid: Grid) -> tuple[bool, str]:
    without, with_map = _pooled(plain), _pooled(mapped)
    gain = without - with_map
    helps = gain.mean() > max(gain.std() / math.sqrt(len(gain)), _LEAST_MAP_GAIN * without.mean())
    change = f"from {without.mean() ** 0.5:.2f} to {with_map.mean() ** 0.5:.2f} dB"
    if helps:
        size = f"{len(grid.x)} x {len(grid.y)} points, {grid.cell_m:.1f} m apart"
        return True, f"The radio maps ({size}) cut the held-out residual {change}"
    return False, f"No radio map: it would take the held-out residual {change}, no clear gain"


def _with_fit(node: Places, posterior: Posterior, noise: float, is_untested: bool) -> Sensor:
    power, exponent = posterior.line
    kept = float(np.clip(exponent, *_EXPONENTS))
    power += (exponent - kept) * node.feature.mean()
    scatter_left = node.scatter**2 * float(np.mean(1 / np.maximum(node.count, 1)))
    fading = min(math.sqrt(max(mean_square(posterior.held_out) - scatter_left, 0)), noise)
    if is_untested and fading < _USUAL_FADING_DB:
        noise, fading = math.sqrt(noise**2 - fading**2 + _USUAL_FADING_DB**2), _USUAL_FADING_DB
    fading = max(fading, min(_LEAST_FADING_DB, noise))
    return node.sensor.as_written(
        posterior.map, power=power, exponent=kept, noise=noise, fading=fading
    )
