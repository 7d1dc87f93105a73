"""Collecting links from the real firmware, in virtual time."""

import math
from itertools import count
from types import SimpleNamespace

import pytest

from air_rehearsal import KEY, Rehearsal, site_tables
from moteflow.air.channel import Channel
from moteflow.air.links import collect_links
from moteflow.errors import MoteflowError
from moteflow.simulation.radios import Radios, Unevenness
from support import ROOT, room

LAW = {"rssi": {"power": -40, "exponent": 2, "noise": 1}}


def links_of(trial, key=KEY):
    links = collect_links(trial.site, Channel(trial.room, key, trial.room.dice.entropy))
    return {(s, r): value for s, r, value in zip(links.sender, links.receiver, links.value)}


def test_sleeping_nodes_several_hops_away_give_their_links_and_sleep_again(tmp_path):
    tables = site_tables("A0,3 A4,3 A8,3 B12,3 B12,5 T", 1.0, radio={"range": 4.6}, sensor=LAW)
    uneven = Unevenness(receivers_db={"n3": 10}, senders_db={"n4": -5})
    trial = Rehearsal(tmp_path, tables, unevenness=uneven, loss=0.3, collisions=True)
    began_s = trial.room.now_s()
    found = links_of(trial)
    assert trial.room.now_s() - began_s < 45
    apart_m = {(0, 1): 4, (1, 2): 4, (2, 3): 4, (2, 4): math.hypot(4, 2), (3, 4): 2}
    wanted = {
        (s, r): -40 - 20 * math.log10(distance_m) + 10 * (r == 3) - 5 * (s == 4)
        for pair, distance_m in apart_m.items()
        for s, r in (pair, pair[::-1])
    }
    assert found == pytest.approx(wanted, abs=0.7)

    trial.room.run(25)
    for mote in trial.motes.values():
        assert not mote.loop.bridge
        assert not [name for name in mote.program.modules if ".air" in name]


def test_a_node_that_is_off_is_named_and_a_recorded_probe_does_not_count(tmp_path, capsys):
    trial = Rehearsal(tmp_path, site_tables("A0,0 B1,0 B8,0", 1.0, sensor=LAW))
    trial.motes["n2"].power_off()
    probes = []
    trial.room.medium.tap = lambda sent: sent.data[:2] == b"\xa1\0" and probes.append(sent.data)
    assert links_of(trial).keys() == {(0, 1), (1, 0)}
    assert "no links from 'n2'" in capsys.readouterr().err

    def replay(data):
        trial.motes["n0"].wifi.store(bytes(6), data, -5, 0, trial.room.agenda.now_us)

    for number, data in enumerate(probes[-40:]):
        trial.room.agenda.at(trial.room.agenda.now_us + 6_000_000 + 200_000 * number, replay, data)
    assert links_of(trial)[1, 0] == pytest.approx(-40, abs=0.7)


def test_another_key_is_named(tmp_path):
    with pytest.raises(MoteflowError, match="another key"):
        links_of(Rehearsal(tmp_path, site_tables("A0,0 B1,0", 1.0)), bytes(32))


def test_a_gateway_of_the_last_release_is_named():
    said = (ROOT / "tests/released/gateway.txt").read_bytes()
    cable = SimpleNamespace(port="P", write=len, read=lambda: said, now_s=count(step=0.1).__next__)
    with pytest.raises(MoteflowError, match="another release.*by cable"):
        Channel(cable, KEY).gateway()


def test_offsets_apply_to_the_tag_and_fading_is_the_same_both_ways():
    nodes = [
        {"name": "a", "class": "A", "position": [0, 0, 1], "sensor": "rssi"},
        {"name": "b", "class": "B", "position": [1, 0, 1], "sensor": "rssi"},
        {"name": "tag", "class": "tag"},
    ]
    site = room(node=nodes, sensor={"rssi": LAW["rssi"] | {"noise": 1e-6}})
    assert Radios(site, Unevenness({"a": 7}, {"tag": -2})).rssi_dbm(2, 0, (0, 10)) == -60 + 7 - 2
    rooms = [Radios(site, Unevenness(fading_db=4), seed) for seed in range(200)]
    there, back = ([r.rssi_dbm(*way, (0, 0)) for r in rooms] for way in ((0, 1), (1, 0)))
    assert there == back
    assert math.dist(there, [-40] * 200) / 200**0.5 == pytest.approx(4, rel=0.15)
