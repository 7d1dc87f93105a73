"""Points out a node that looks misplaced or dead."""

from dataclasses import dataclass

import numpy as np

from moteflow.calibration.kriging import Model
from moteflow.calibration.laws import LAWS, distance_m
from moteflow.calibration.places import Places
from moteflow.sensing import Floats
from moteflow.site import Site

_FEWEST_PLACES = 4
_CANDIDATES_PER_SIDE = 41
_CONVINCING = 24.0  # twice the log-likelihood ratio; chance alone gives about 2 to 10
_NEGLIGIBLE_MOVE = 0.12  # of the area's diagonal


@dataclass(frozen=True)
class Problem:
    kind: str  # silent, stuck, flat or misplaced
    advice: str
    better_xy: tuple[float, float] | None = None


SILENT = Problem(
    "silent",
    "has no usable reading in the survey, so its settings are unchanged. "
    "Check its power, its sensor and its name",
)


def stuck(node: Places) -> Problem | None:
    if len(node.value) < _FEWEST_PLACES or node.scatter > 1e-9 or np.ptp(node.value) > 1e-9:
        return None
    return Problem(
        "stuck",
        f"reads {node.value[0]:g} wherever the target is, so its settings are unchanged. "
        "Repair it or remove it from the site",
    )


def diagnose(site: Site, node: Places, model: Model) -> Problem | None:
    if len(node.value) < _FEWEST_PLACES:
        return None
    stated = np.array(node.sensor.position[:2])
    candidates = np.vstack([stated, _candidates(site)])
    distances_m = distance_m(site, node.sensor, node.xy, candidates[:, None])
    features = LAWS[node.sensor.kind].feature(distances_m)
    precision = np.linalg.inv(model.covariance_about_line(node))
    precision -= np.outer(precision.sum(0), precision.sum(0)) / precision.sum()  # any level will do
    # How much of the readings a line explains, with the node at each candidate in turn.
    weighted = features @ precision
    information = np.maximum((weighted * features).sum(axis=1), 1e-300)
    slope = weighted @ node.value / information
    explained = np.maximum(slope, 0) ** 2 * information
    best = int(explained.argmax())
    diagonal_m = np.hypot(np.ptp(site.area.x), np.ptp(site.area.y))
    move_m = float(np.linalg.norm(candidates[best] - stated))
    if explained[best] - explained[0] > _CONVINCING and move_m > _NEGLIGIBLE_MOVE * diagonal_m:
        x, y = candidates[best].round(1).tolist()
        return Problem(
            "misplaced",
            f"looks misplaced: its readings fit best at about ({x:g}, {y:g}), {move_m:.1f} m from "
            "its position in the site. Check its position, and that no two nodes are swapped",
            (x, y),
        )
    shortfall = max(model.shared_line[1] - slope[0], 0) ** 2 * information[0]
    if explained[0] < 4 and shortfall > _CONVINCING / 2:
        return Problem(
            "flat",
            "looks dead: its readings do not change with the target's distance. "
            "Check its sensor, what it is listening to, and its position",
        )
    return None


def _candidates(site: Site) -> Floats:
    axes = [np.linspace(*extent, _CANDIDATES_PER_SIDE) for extent in (site.area.x, site.area.y)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
