"""Has the user carry the tag to a node, to find boards in the wrong places and a mirrored plan.

A mirrored site agrees with every reading, so only someone who stands in the room can see it.
"""

import statistics
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from moteflow.commands.setup.dialog import ask, confirm
from moteflow.errors import MoteflowError, say, warn
from moteflow.gateway import rehearsal
from moteflow.gateway.lines import ASK_WITH_READINGS
from moteflow.gateway.listen import listen
from moteflow.gateway.stream import Stream, event_batches, site_network
from moteflow.gateway.survey.collector import Collector
from moteflow.site import Site, load_site
from moteflow.site.model import Node
from moteflow.site.sensing import Floats

_HOLD_SECONDS = 2.0
_BESIDE_M = 0.3
_CLEARLY_ASIDE = 0.25  # the sine of the angle from straight ahead


def check_by_walking(site_path: Path, port: str) -> str:
    """Returns "passed", "elsewhere", "mirrored", "unheard" or "skipped"."""
    site = load_site(site_path)
    if not (view := clearest_view(site)):
        return "skipped"
    goal, other, is_left = view
    place = "x = {:g} m, y = {:g} m".format(*goal.position[:2])
    what = "the target"
    if len(site.targets) > 1:
        what = f"the tag '{site.tags_of(site.targets[0])[0].name}'"
    try:
        question = f"\nLast, carry {what} to '{goal.name}', at {place}. Enter goes on, s skips:"
        if ask(question, str).lower() in ("s", "skip"):
            return "skipped"
        result = _listen_at(site, goal, port)
        side = "left" if is_left else "right"
        if confirm(f"Face the middle of the room. Is '{other.name}' on your {side}?", default=True):
            return result
    except EOFError:  # nobody is there to walk
        return "skipped"
    warn(
        f"{site_path} is a mirror image of the room, and the track will be one too. When y runs "
        "away from you, x must run to your right. Correct the positions, and run setup again."
    )
    return "mirrored"


def clearest_view(site: Site) -> tuple[Node, Node, bool] | None:
    """A node to stand at, one that is well to the side of the middle, and whether to its left."""
    nodes, best, most = [node for node in site.nodes if node.position], None, _CLEARLY_ASIDE
    for goal in nodes:
        ahead_x, ahead_y = _towards(goal, site.area.middle)
        for other in nodes:
            x, y = _towards(goal, other.position[:2])
            if abs(sine := ahead_x * y - ahead_y * x) > most + 1e-9:
                best, most = (goal, other, bool(sine > 0)), abs(sine)
    return best


def _towards(node: Node, xy: tuple[float, ...]) -> Floats:
    offset = np.subtract(xy, node.position[:2])
    return offset / max(float(np.hypot(*offset)), _BESIDE_M)


def _listen_at(site: Site, goal: Node, port: str) -> str:
    """Beside a node, the tag is far louder there than anywhere else, however poor the model."""
    radios = {sensor.label: sensor for sensor in site.sensors if sensor.by_radio}
    if not any(site.nodes[sensor.node] is goal for sensor in radios.values()):
        return "passed"
    say("Hold it right beside that node...")
    try:
        readings = _readings_at(site, goal, port)
    except MoteflowError as error:
        warn(f"{error} The live page may say more.")
        return "unheard"
    above_db = {
        sensor.node: statistics.median(values) - sensor.power
        for label, sensor in radios.items()
        if (values := [value for node, value in readings if node == label])
    }
    if not any(site.nodes[node] is goal for node in above_db):
        warn(f"'{goal.name}' does not hear the tag. See that both are on.")
        return "unheard"
    loudest = site.nodes[max(above_db, key=above_db.__getitem__)]
    if loudest is goal:
        say(f"The tag is loudest at '{goal.name}', as it should be.")
        return "passed"
    warn(
        f"the tag is loudest at '{loudest.name}', so that board seems to be where '{goal.name}' "
        "belongs. Put each board in its own place, and run setup again."
    )
    return "elsewhere"


def _readings_at(site: Site, goal: Node, port: str) -> list[tuple[str, float]]:
    batches = event_batches(Stream(site, site_network(site)), listen(port, ASK_WITH_READINGS), port)
    with closing(Collector(batches, site, site.targets[0])) as collector:
        collector.await_network()
        beside = (goal.position[:2] + _BESIDE_M * _towards(goal, site.area.middle)).tolist()
        rehearsal.request("lead", start=beside, end=beside)
        try:
            collector.begin()
            from_s = time.time() + site.period
            found = collector.readings_between(from_s, from_s + max(_HOLD_SECONDS, 3 * site.period))
        finally:
            rehearsal.request("roam")
    return [(reading["node"], reading["value"]) for reading in found]
