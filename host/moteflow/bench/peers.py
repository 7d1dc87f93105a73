"""The time that others take over the filter step: the numpy reference and Stone Soup."""

import datetime
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from moteflow import reference
from moteflow.records import Recording
from moteflow.site import Site, motion_of

_TRIES = 7


def _least_us(action: Callable[[], object]) -> float:
    def once() -> float:
        start_s = time.process_time()
        action()
        return time.process_time() - start_s

    return 1e6 * min(once() for _ in range(_TRIES))


def numpy_step_us(site: Site, recording: Recording) -> float | None:
    """None for trackers whose reference does the work of every node at once."""
    if site.tracker.algorithm != "quantized":
        return None
    return _least_us(lambda: reference.track(site, recording, 0)) / recording.steps


def stone_soup_step_us(site: Site, recording: Recording) -> float | None:
    """None without Stone Soup, or for a site that its stock random walk does not describe."""
    rows = recording.step_means(site)
    suits = site.tracker.algorithm == "quantized" and site.target.motion == "walk"
    if not suits or np.isnan(rows).any() or find_spec("stonesoup") is None:
        return None
    return _least_us(lambda: stone_soup_track(site, recording)) / recording.steps


def _stone_soup_model(site: Site) -> Any:
    """All sensors as one vector measurement, which is the quickest way to give them to it."""
    from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
    from stonesoup.types.array import StateVectors

    class Sensors(NonLinearGaussianMeasurement):
        ndim_meas = len(site.sensors)

        def function(self, state: Any, noise: bool = False, **_: Any) -> Any:
            xy = np.asarray(state.state_vector, dtype=float).T
            return StateVectors([sensor.expected(site, xy) for sensor in site.sensors])

    noise = np.diag([sensor.noise**2 for sensor in site.sensors])
    return Sensors(ndim_state=2, mapping=(0, 1), noise_covar=noise)


def stone_soup_track(site: Site, recording: Recording) -> list[tuple[Any, Any]]:
    """Its bootstrap filter on the raw readings: each step's mean and covariance."""
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, RandomWalk
    from stonesoup.predictor.particle import ParticlePredictor
    from stonesoup.resampler.particle import SystematicResampler
    from stonesoup.types.array import StateVectors
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import ParticleState
    from stonesoup.updater.particle import ParticleUpdater

    walk = RandomWalk(motion_of(site).stride_m ** 2 / site.period)
    predictor = ParticlePredictor(CombinedLinearGaussianTransitionModel([walk, walk]))
    model, count = _stone_soup_model(site), site.tracker.particle_count
    updater = ParticleUpdater(model, resampler=SystematicResampler())
    random, now = np.random.default_rng(0), datetime.datetime(2000, 1, 1)
    places = StateVectors([random.uniform(*side, count) for side in (site.area.x, site.area.y)])
    state = ParticleState(places, log_weight=np.full(count, -np.log(count)), timestamp=now)
    estimates = []
    for row in recording.step_means(site):
        now += datetime.timedelta(seconds=site.period)
        heard = Detection(row, timestamp=now, measurement_model=model)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=now), heard))
        estimates.append((state.mean, state.covar))
    return estimates
