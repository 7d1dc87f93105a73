"""Finding the nodes, and a route to each, by asking those found so far whom they hear."""

import struct
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from moteflow.air.channel import MOST_RELAYS, Channel, Operation, Peer, Silent
from moteflow.gateway.stream import site_network
from moteflow.site import Site

_ROW = struct.Struct("<6s4sHHI")
_WEAK_DBM = -85  # a link below it counts as three hops
_QUIET_S, _QUIET_STEPS = 5.0, 8  # after which no further node is expected to wake
# A sleeping tag listens every 6 s, or 16 s if its config is old. Any tag may have slept so far.
_QUIET_FOR_TAG_S, _QUIET_FOR_SLEEPER_S = 12.0, 50.0


@dataclass(frozen=True)
class Heard:
    """A node's running totals for one neighbour. They wrap at 2^16 and 2^24."""

    nonce_start: bytes
    probes: int
    minus_dbm: int


def neighbours_of(channel: Channel, peer: Peer) -> dict[bytes, Heard]:
    """By MAC. Raises Silent."""
    heard: dict[bytes, Heard] = {}
    while page := channel.ask(peer, Operation.LIST_NEIGHBOURS, bytes([len(heard)])):
        for mac, nonce_start, _, probes, minus_dbm in _ROW.iter_unpack(page[1:]):
            heard[mac] = Heard(nonce_start, probes, minus_dbm)
        if len(heard) >= page[0]:
            break
    return heard


class Roll:
    def __init__(self, channel: Channel, site: Site) -> None:
        self.gateway = channel.gateway()
        self._channel, self._site = channel, site
        self._network = site_network(site)
        self._by_mac = {
            bytes.fromhex(node.mac.replace(":", "")): index
            for index, node in enumerate(site.nodes)
            if node.mac
        }
        self._failures: Counter[tuple[bytes, bytes]] = Counter()  # by link

    def call(self, wanted: Collection[int], patience_s: float = 0.0) -> dict[int, Peer]:
        """The nodes that answer, by their index in the site. It ends once those wanted have, or
        when no other has for some time, but then not before `patience_s`."""
        channel, began_s = self._channel, self._channel.now_s()
        self.gateway = channel.gateway(patience_s)
        peers, found_s = {self.gateway.mac: self.gateway}, channel.now_s()
        while True:
            found = {i: peer for peer in peers.values() if (i := self._index(peer)) is not None}
            quiet_s = self._quiet_s(set(wanted) - found.keys())
            given_up = channel.now_s() > max(found_s + quiet_s, began_s + patience_s)
            if given_up or found.keys() >= set(wanted):
                return found
            channel.wait(0.4)
            if self._widen(peers, set(wanted) - found.keys()):
                found_s = channel.now_s()

    def distrust(self, peer: Peer) -> None:
        """Prefer another route to it from now on."""
        path = (self.gateway.mac, *peer.relays, peer.mac)
        self._failures.update(zip(path, path[1:]))

    def _quiet_s(self, missing: set[int]) -> float:
        tags = [node for i in missing if (node := self._site.nodes[i]).role == "tag"]
        waits_s = (_QUIET_FOR_SLEEPER_S if tag.sleep else _QUIET_FOR_TAG_S for tag in tags)
        return max(_QUIET_S, _QUIET_STEPS * self._site.period, *waits_s)

    def _index(self, peer: Peer) -> int | None:
        """A board that was given its files by hand has no MAC in the site, but knows its id."""
        if peer.mac in self._by_mac:
            return self._by_mac[peer.mac]
        ids = self._network.node_ids
        if peer.config_tag != self._network.configs[0]["config_tag"] or peer.node_id not in ids:
            return None
        return None if self._site.nodes[ids.index(peer.node_id)].mac else ids.index(peer.node_id)

    def _widen(self, peers: dict[bytes, Peer], missing: set[int]) -> bool:
        """Greet those that the peers hear, each by its best route. True if any answered."""
        offers: dict[bytes, list[tuple[float, Peer]]] = {}
        for via in list(peers.values()):
            index = self._index(via)
            moves = index is not None and self._site.nodes[index].role == "tag"
            if (moves and via is not self.gateway) or len(via.relays) >= MOST_RELAYS:
                continue
            for mac, heard in self._neighbours(via, peers).items():
                if mac not in peers:
                    offers.setdefault(mac, []).append((self._cost(via, mac, heard), via))
            well_linked = {mac for mac, ways in offers.items() if ways[-1][0] < len(via.relays) + 2}
            if missing <= {self._by_mac.get(mac) for mac in well_linked}:
                break
        known = len(peers)
        for mac, ways in offers.items():
            via = min(ways, key=lambda way: way[0])[1]
            relays = () if via is self.gateway else (*via.relays, via.mac)
            if peer := self._channel.greet(mac, relays):
                peers[mac] = peer
            else:
                self._failures[via.mac, mac] += 1
        return len(peers) > known

    def _neighbours(self, via: Peer, peers: dict[bytes, Peer]) -> dict[bytes, Heard]:
        try:
            return neighbours_of(self._channel, via)
        except Silent:
            if via is self.gateway:
                self.gateway = peers[via.mac] = self._channel.gateway()
            else:
                self.distrust(peers.pop(via.mac))
            return {}

    def _cost(self, via: Peer, mac: bytes, heard: Heard) -> float:
        dbm = -heard.minus_dbm / max(heard.probes, 1)
        hops = len(via.relays) + (via is not self.gateway)
        return hops + 2 * (dbm < _WEAK_DBM) + self._failures[via.mac, mac] - dbm / 1000
