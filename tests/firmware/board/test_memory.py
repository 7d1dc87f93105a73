"""How a node shares the RAM with Wi-Fi, and what it does when it has too little."""

import gc
import random
import sys
from types import SimpleNamespace

import pytest

from air_rehearsal import Rehearsal, site_tables
from mote.board import memory

ROOM = site_tables("A0,0 B4,6 T", 1.0)
NEW = ROOM | {"sensor": {"rssi": {"power": -52}}}


def taken_for(object_bytes, first_heap, largest):
    """From the system, as gc_try_add_heap in py/gc.c asks and as ESP-IDF's allocator rounds."""
    asked = min(largest, max(first_heap, object_bytes + max(2048, object_bytes * 13 // 512)))
    return asked + -asked % (1 << asked.bit_length() - 5)


@pytest.fixture
def chip(monkeypatch):
    """Returns the bytes of the object that `claim_heap` makes on such a chip."""

    def claim(free, largest, native, instructions=0, psram=0, first_heap=64_000):
        def regions(kind):
            more = {0x802: instructions, 0x1000: psram}.get(kind, 0)
            return [(0, free, largest, 0), (0, more, more, 0)]

        def note_anchor(frame, event, function):
            if event == "c_call" and function.__name__ == "clear":
                made.append(4 * len(function.__self__))

        made = []
        monkeypatch.setitem(sys.modules, "esp32", SimpleNamespace(idf_heap_info=regions))
        monkeypatch.setattr(gc, "mem_alloc", lambda: 20_000, raising=False)
        monkeypatch.setattr(gc, "mem_free", lambda: first_heap - 20_000 + largest, raising=False)
        monkeypatch.setattr(gc, "threshold", lambda _: None, raising=False)
        sys.setprofile(note_anchor)
        try:
            memory.claim_heap(native)
        finally:
            sys.setprofile(None)
        return sum(made)

    return claim


def test_the_claim_leaves_the_reserve_and_little_more(chip):
    dice, claims = random.Random(0), 0
    for _ in range(100):
        free, native = dice.randrange(60_000, 300_000), dice.randrange(30_000)
        instructions, largest = dice.choice((0, 10_400)), free - dice.randrange(13_000)
        for_code = max(native - instructions, 0)
        if object_bytes := chip(free, largest, native, instructions):
            left = free - taken_for(object_bytes, 65_536, largest) - for_code
            assert 12_000 <= left < 14_000 + (4096 if free < 144_000 else 16_384)
            assert len(memory._anchor) > 4  # two blocks, or the area would be given back
            claims += 1
        else:
            assert free - for_code - 12_000 < 65_536 + 1000
    assert claims > 50


def test_a_heap_in_psram_is_left_to_grow(chip):
    assert chip(150_000, 140_000, 20_000) and not chip(150_000, 140_000, 20_000, psram=2 << 20)


def test_a_node_with_no_room_for_the_updater_rests_and_then_tracks_again(tmp_path):
    trial = Rehearsal(tmp_path, ROOM)
    mote = trial.motes["n0"]

    def heap_free_bytes():
        """Enough for the bridge, but for the updater only without the tracker."""
        bridge = mote.program.modules.get("mote.board.air.bridge")
        resting = bridge and any(
            type(o) is bridge._Resting for o in gc.get_referrers(bridge._Resting)
        )
        return 30_000 if resting else 9000

    mote.program.heap_free_bytes = heap_free_bytes
    trial.edit(NEW)
    assert trial.update().updated == list(trial.motes)
    assert mote.loop.node.exchange is None
    trial.room.run(40)
    assert trial.files("n0") == trial.wanted["n0"] and not trial.on_probation("n0")
    assert trial.estimates_us[-1] > 1e6 * (trial.room.now_s() - 2)


def test_a_new_node_that_starves_its_radio_goes_back(tmp_path):
    trial = Rehearsal(tmp_path, ROOM)
    old = trial.wanted["n1"]
    trial.edit(NEW)
    trial.motes["n1"].program.system_free_bytes = 160
    assert "n1" not in trial.update().updated
    trial.room.run(30)
    assert trial.files("n1") == old and not trial.on_probation("n1")
