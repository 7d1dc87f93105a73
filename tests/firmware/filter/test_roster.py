"""Which sensors of a large field are awake, and the call that wakes their nodes."""

import struct

import numpy as np

from mote.filter import roster_of

A_NODES, QUOTAS = 3, [(0, 280, 4), (280, 300, 2)]


def test_the_nearest_of_each_kind_are_awake_and_their_b_nodes_called():
    random, frame = np.random.default_rng(0), bytearray(40)
    places = random.integers(2**10, 2**11, (300, 2)) << 10  # the kernel drops low bits
    rows = [[0, node, x, y] for node, (x, y) in enumerate(places.tolist())]
    roster = roster_of({"sensors": rows, "a_nodes": A_NODES, "quotas": QUOTAS})
    for xy in places[[1, 270, 290, 40]] + 1024:
        roster.choose_near(*xy.tolist())
        away = np.hypot(*(places - xy).T)
        awake = [
            a + int(i) for a, b, count in QUOTAS for i in away[a:b].argsort(kind="stable")[:count]
        ]
        assert list(roster.sensors) == awake
        slots = [roster.slot_of(sensor) for sensor in range(300)]
        assert slots == [awake.index(i) if i in awake else -1 for i in range(300)]
        called = [node for node in awake if node >= A_NODES]
        end = roster.write_call(frame, 5)
        assert frame[5:end] == struct.pack(f"<B{len(called)}H", len(called), *called)
