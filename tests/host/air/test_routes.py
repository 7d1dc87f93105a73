"""Routes and waits, over a graph of who hears whom. The other tests here have real firmware."""

import base64
import struct
from dataclasses import replace
from types import SimpleNamespace

import pytest

from moteflow.air import switch
from moteflow.air.channel import Channel, Operation, Peer
from moteflow.air.links import _mean
from moteflow.air.roll import Heard, Roll
from moteflow.gateway import lines
from moteflow.gateway.stream import site_network
from support import room


def mac_of(node):
    return bytes([2, 0, 0, 0, 0, node])


def site_of(period=0.5, unknown=()):
    site = room("range", "AAAAA", [(i, 1) for i in range(5)], period=period)
    macs = [None if i in unknown else mac_of(i).hex(":") for i in range(5)]
    return replace(site, nodes=tuple(replace(n, mac=mac) for n, mac in zip(site.nodes, macs)))


class Graph:
    """A Channel to node 0. `links` has the dBm of each pair that hears each other."""

    def __init__(self, links, identities=(), state=None):
        self.time_s, self._identities, self._state = 0.0, dict(identities), state
        self._links = links | {pair[::-1]: dbm for pair, dbm in links.items()}

    def now_s(self):
        return self.time_s

    def wait(self, seconds):
        self.time_s += seconds

    def gateway(self, patience_s=0):
        return Peer(mac_of(0), ())

    def greet(self, mac, relays):
        path = [0, *(own[-1] for own in (*relays, mac))]
        assert all(hop in self._links for hop in zip(path, path[1:]))
        return Peer(mac, relays, b"", 0, *self._identities.get(mac[-1], ()))

    def ask(self, peer, operation, arguments=b""):
        if operation == Operation.STATE:
            return struct.pack("<?BI", *self._state(peer.mac[-1], self.time_s))
        heard = [(b, dbm) for (a, b), dbm in self._links.items() if a == peer.mac[-1]]
        rows = [struct.pack("<6s4sHHI", mac_of(b), b"", 0, 10, -10 * dbm) for b, dbm in heard]
        return bytes([len(rows)]) + b"".join(rows[arguments[0] :][:1])


def routes(peers):
    return {node: [relay[-1] for relay in peer.relays] for node, peer in peers.items()}


DIAMOND = {(0, 1): -60, (0, 2): -60, (1, 3): -86, (2, 3): -84, (3, 4): -60}


def test_a_route_avoids_a_weak_link_unless_the_other_has_failed_three_times():
    roll = Roll(Graph(DIAMOND), site_of())
    peers = roll.call(range(5))
    assert routes(peers) == {0: [], 1: [], 2: [], 3: [2], 4: [2, 3]}
    for relay in 2, 2, 1:
        roll.distrust(peers[3])
        assert routes(roll.call([3]))[3] == [relay]


@pytest.mark.parametrize("period, patience_s, waits_s", [(0.5, 0, 5.4), (2, 0, 16.4), (2, 30, 30)])
def test_a_missing_node_is_awaited_for_some_steps_after_the_last_that_answered(
    period, patience_s, waits_s
):
    graph = Graph({(0, 1): -60})
    assert Roll(graph, site_of(period)).call([1, 2], patience_s).keys() == {0, 1}
    assert graph.time_s == pytest.approx(waits_s + 0.2, abs=0.21)


def test_a_board_without_a_mac_in_the_site_is_known_by_its_config():
    site = site_of(unknown=(1, 2, 3))
    tag = site_network(site).configs[0]["config_tag"]
    identities = {1: (1, tag), 2: (2, tag ^ 1), 3: (9, tag), 7: (4, tag)}
    graph = Graph({(0, node): -60 for node in identities}, identities)
    assert Roll(graph, site).call(range(5)).keys() == {0, 1}


@pytest.mark.parametrize(
    "second, ends_s, found",
    [
        (lambda s: (True, 1, round(1000 * s)), 10, {0: False, 1: False}),
        (lambda s: (False, 0, 0), 10, {0: False, 1: False}),  # its old self
        (lambda s: (False, 4, 0), 0, {0: False, 1: True}),
        (lambda s: (True, 1, 0), 45 + 7 + 10, {0: False}),  # it keeps starting again
        (None, 45 + 7, {0: False}),
    ],
)
def test_switched_nodes_are_awaited_until_each_has_proved_itself_or_failed(second, ends_s, found):
    def state(node, time_s):
        return second(time_s) if node else (True, 1, round(1000 * time_s))

    graph = Graph({(0, 1): -60} if second else {}, state=state)
    states = switch.await_return(graph, Roll(graph, site_of()), [0, 1], 10, most_files=20)
    assert {node: own.could_not_start for node, own in states.items()} == found
    assert ends_s <= graph.time_s < ends_s + (11 if ends_s > 60 else 1)


def test_all_are_told_the_same_instant_however_long_the_asking_takes():
    graph, instants_s = Graph({}), []

    def ask(peer, operation, countdown):
        instants_s.append(graph.time_s + struct.unpack("<I", countdown())[0] / 1000)
        graph.wait(3)

    graph.ask = ask
    switch.restart_together(graph, [None] * 4, Operation.SWITCH, round_s=2)
    assert instants_s == [1 + 3 * 2] * 3 and graph.time_s == 8


@pytest.mark.parametrize(
    "before, mean", [((b"ab", 65_530, 2**24 - 100), (-50, 10)), ((b"xy", 1, 1), (-100, 4))]
)
def test_a_links_totals_wrap_and_start_anew_with_the_senders_nonce(before, mean):
    assert _mean(Peer(b"", (), b"abcd"), Heard(*before), Heard(b"ab", 4, 400)) == mean


def test_the_longest_command_fits_a_boards_line_and_takes_only_its_own_answer():
    written, clock_s = [], iter(range(10**6))
    cable = SimpleNamespace(now_s=lambda: next(clock_s) / 10, write=written.append, read=bytes)
    channel, peer = Channel(cable, b"key"), Peer(mac_of(1), (mac_of(2),) * 3)
    assert not channel._exchange(peer, Operation.WRITE, lambda: bytes(peer.argument_bytes), 8)
    commands = [base64.b64decode(line[1:]) for line in written]
    assert {len(line) for line in written} == {254}
    assert [command[2] for command in commands] == [2, 2, 3, 4, 4, 4, 5, 5]  # copies of each

    def opened(kind, seal):
        content = bytes([0xA1, kind, 0, 3]) + bytes(6 + 3 * 2) + seal + b"\0said"
        return channel._opened(lines.Answer(content + channel._seal(content)), [commands[0][-8:]])

    assert opened(2, commands[0][-8:]) == b"\0said"
    assert not opened(1, commands[0][-8:]) and not opened(2, commands[1][-8:])
