"""What the host derives from a site's layout and its number of targets."""

import base64

import numpy as np
import pytest

from frames_of_reference import MOVED, PLAIN
from moteflow.node_config.obstacles import obstacle_params
from moteflow.node_config.scale import scale_of
from moteflow.node_config.topology import topology_of
from moteflow.node_config.work import simulated_board
from moteflow.simulation.job import simulated_config
from moteflow.site import with_tracker
from motesim.stages import TURN_STAGE
from support import room


@pytest.mark.parametrize("classes, hops", [("AAAAA", 4), ("ARRAR", 3), ("AARRR", 1), ("RARAA", 3)])
def test_hops_count_relays_only_between_a_nodes(classes, hops):
    nodes = [
        {"name": f"n{i}", "class": "AB"[role == "R"], "position": [i, 1], "sensor": "range"}
        | ({"relay": True} if role == "R" else {})
        for i, role in enumerate(classes)
    ]
    topology = topology_of(room(node=nodes, radio={"range": 1}))
    assert topology.connected and topology.hops == hops


@pytest.mark.parametrize("side_m", np.geomspace(1, 2, 12, endpoint=False))
def test_furniture_takes_the_finest_grid_that_fits_with_a_free_rim(side_m):
    site = MOVED.site(
        obstacle=[{"corners": MOVED.place([(1, 1), (1 + side_m, 1 + side_m)]).tolist()}]
    )
    scale = scale_of(site)
    own = obstacle_params(site, scale)["obstacles"]
    cells, cell_m = own["rows"] * own["columns"], 2 ** own["shift"] / scale.units_per_m
    taken = np.unpackbits(np.frombuffer(base64.b64decode(own["cells"]), "u1")).sum()
    assert cells <= 4096 < (2 * side_m // cell_m + 3) ** 2
    assert taken**0.5 * cell_m == pytest.approx(side_m, abs=0.51 * cell_m)


def test_each_further_target_keeps_a_word_for_each_state_of_each_particle():
    def costs(targets, particles):
        tags = [{"name": name, "class": "tag", "target": name} for name in targets]
        site = PLAIN.site(node=PLAIN.tables()["node"] + tags, tracker={"particles": particles})
        return simulated_config(site, 0).costs

    assert costs("abc", 64).ram_bytes - costs("a", 64).ram_bytes == 2 * 4 * 2 * 64
    more, fewer = (costs("ab", particles).parts[TURN_STAGE].with_fpu for particles in (65, 64))
    assert more - fewer == 2 * 100


@pytest.mark.parametrize(
    "board, particles, simulated",
    [(None, 32, "esp32"), (None, 4000, "esp32s3"), ("esp32", 4000, "esp32")],
)
def test_only_an_unnamed_board_gives_way_to_a_roomier_one(board, particles, simulated):
    nodes = [node | ({"board": board} if board else {}) for node in PLAIN.tables()["node"]]
    site = with_tracker(PLAIN.site(node=nodes, period=9), backend="ulab", particles=particles)
    assert simulated_board(site, site.nodes[0], simulated_config(site, 0).costs).name == simulated
