"""What the flow's belief does about readings that speak against it, and which lists it takes."""

import struct

import pytest

from mote.trackers.flow.belief import FlowBelief
from mote.trackers.flow.entries import are_valid
from mote.units import FACTOR, READING_HIGH, SIGMA
from moteflow.simulation.job import simulated_config
from support import room


def belief_of(walls=True):
    area = {"x": [0, 600], "y": [0, 400], "walls": walls}
    site = room("range", area=area, tracker={"algorithm": "flow"}, target={"speed": 0.1})
    return FlowBelief(simulated_config(site, 0).configs[0], False)


@pytest.mark.parametrize("factor", [(900, 0, 5), (5, -900, 5), (5, 0, 900)])
def test_each_contradicted_step_makes_it_eight_times_wider(factor):
    belief = belief_of()
    belief.judge(4, True)
    for wider in 8, 64:
        belief.judge(4, True)
        for at, entry in enumerate(factor, FACTOR):
            belief.gaussian[at] = entry
        belief._widen()
        assert list(belief.gaussian[FACTOR : FACTOR + 3]) == [900 * wider, 0, 900 * wider]
    assert belief.times_lost == 1


@pytest.mark.parametrize(
    "walls, sides", [(True, (600 / 12**0.5, 400 / 12**0.5)), (False, (300, 300))]
)
def test_it_ends_as_wide_as_the_room_or_half_of_an_open_field(walls, sides):
    belief = belief_of(walls)
    for _ in range(9):
        belief.judge(4, True)
    belief._widen()
    found = [600 * belief.gaussian[at] / belief.motion.side for at in (FACTOR, FACTOR + 2)]
    assert found == pytest.approx(sides, 1e-3)


@pytest.mark.parametrize(
    "spreads, wild, widening", [(2.49, 0, 1), (2.5, 1, 1), (3.99, 1, 1), (4, 1, 3)]
)
def test_a_reading_is_wild_before_it_counts_for_less(spreads, wild, widening):
    belief = belief_of()
    belief._probes.fitted_spread = lambda: 2 * SIGMA
    assert belief._screen(0, int(spreads * 3 * SIGMA)) == wild and belief.widenings[0] == widening


@pytest.mark.parametrize(
    "entries, valid",
    [
        ([(299, 0, READING_HIGH), (0, 1, 0)], 1),
        ([(300, 0, 0)], 0),
        ([(0, 1, 0), (1, 0, 0)], 0),
        *(([(0, 0, READING_HIGH + (1 << bit))], 0) for bit in (0, 8, 16, 24)),
    ],
)
def test_entries_must_rise_name_a_sensor_and_be_in_range(entries, valid):
    frame = bytearray(9) + b"".join(struct.pack("<HBI", *entry) for entry in entries)
    assert are_valid(frame, 9, len(frame), 300) == valid
