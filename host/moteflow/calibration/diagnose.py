"""Points out a node that looks misplaced or dead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from moteflow.calibration.grid import Grid
from moteflow.calibration.kriging import Model
from moteflow.calibration.places import Places
from moteflow.site import Site
from moteflow.site.polygon import grid_xy
from moteflow.site.sensing import Floats

_FEWEST_PLACES = 4
_CANDIDATES_PER_SIDE = 41
_CONVINCING = 20.0  # twice the log-likelihood ratio
_SLOPE_SHARE = 0.2
_NEGLIGIBLE_MOVE = 0.12  # of the area's diagonal


@dataclass(frozen=True)
class Problem:
    kind: str  # silent, unheard, stuck, flat or misplaced
    advice: str
    better_xy: tuple[float, float] | None = None


SILENT = Problem(
    "silent",
    "has no usable reading, so its settings are unchanged. "
    "Check its power, its sensor and its name",
)
_FLAT = Problem(
    "flat",
    "is flat: its readings hardly change with the target's distance. An echoing room can do that. "
    "Otherwise check its sensor, what it is listening to, and its position",
)


def stuck(node: Places) -> Problem | None:
    if len(node.value) < _FEWEST_PLACES or node.scatter > 1e-9 or np.ptp(node.value) > 1e-9:
        return None
    return Problem(
        "stuck",
        f"reads {node.value[0]:g} wherever the target is, so its settings are unchanged. "
        "Repair it or remove it from the site",
    )


def model_and_problems(
    site: Site, nodes: list[Places], grid: Grid | None
) -> tuple[Model, list[Problem | None]]:
    model = Model(nodes, grid)
    problems = [_diagnose(site, node, model) for node in nodes]
    if any(problems):  # a faulty node must not set the standard for the rest
        model = Model(sound(nodes, problems), grid)
        problems = [_diagnose(site, node, model) for node in nodes]
    return model, problems


def sound(nodes: list[Places], problems: Sequence[Problem | None]) -> list[Places]:
    return [node for node, problem in zip(nodes, problems) if problem is None] or nodes


def _diagnose(site: Site, node: Places, model: Model) -> Problem | None:
    if len(node.value) < _FEWEST_PLACES:
        return None
    candidates = np.vstack([node.sensor.position[:2], candidates_xy(site)])
    slope, information = _slopes(site, node, model, candidates)
    explained = np.maximum(slope, 0) ** 2 * information
    # A node that is where it should be has much the same slope as the others.
    usual = model.shared_line[1]
    doubt = max(model.sizes.slope, _SLOPE_SHARE * usual) ** 2
    oddness = (slope - usual) ** 2 / (doubt + 1 / information)
    merit = slope**2 * information - oddness - np.log1p(doubt * information)
    best = int(merit.argmax())
    move_m = float(np.linalg.norm(candidates[best] - candidates[0]))
    is_far = is_a_real_move(site, move_m)
    if is_far and merit[best] - merit[0] > _CONVINCING and explained[best] > _CONVINCING / 2:
        x, y = candidates[best].round(1).tolist()
        return Problem(
            "misplaced",
            f"looks misplaced: its readings fit best at about ({x:g}, {y:g}), {move_m:.1f} m from "
            "its position in the site. Check its position, and that no two nodes are swapped",
            (x, y),
        )
    shortfall = max(usual - slope[0], 0) ** 2 * information[0]
    return _FLAT if explained[0] < 4 and shortfall > 0.75 * _CONVINCING else None


def _slopes(site: Site, node: Places, model: Model, candidates: Floats) -> tuple[Floats, Floats]:
    """The best slope and its inverse variance, with the node at each candidate in turn."""
    distances_m = node.sensor.distance_m(site, node.xy, candidates[:, None])
    features = node.sensor.feature(distances_m)
    precision = np.linalg.inv(model.covariance_about_line(node))
    precision -= np.outer(precision.sum(0), precision.sum(0)) / precision.sum()  # any level will do
    weighted = features @ precision
    information = np.maximum((weighted * features).sum(axis=1), 1e-30)
    return weighted @ node.value / information, information


def is_a_real_move(site: Site, move_m: float) -> bool:
    return bool(move_m > _NEGLIGIBLE_MOVE * np.hypot(*site.area.sides_m))


def candidates_xy(site: Site) -> Floats:
    return grid_xy(*np.linspace(*site.area.bounds, _CANDIDATES_PER_SIDE).T)
