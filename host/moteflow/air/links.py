"""Collects how strongly the placed nodes hear each other, with nobody walking."""

from contextlib import suppress

import numpy as np

from moteflow.air.channel import Channel, Peer, Silent
from moteflow.air.roll import Heard, Roll, neighbours_of
from moteflow.errors import MoteflowError, listed, warn
from moteflow.records import Links
from moteflow.site import Site

SECONDS = 10.0


def collect_links(site: Site, channel: Channel, seconds: float = SECONDS) -> Links:
    """Each entry is the mean over `seconds`. It warns of the nodes that gave none."""
    placed = [index for index, node in enumerate(site.nodes) if node.position]
    peers = Roll(channel, site).call(placed)
    peers = {index: peers[index] for index in placed if index in peers}
    before = _totals(channel, peers)
    channel.wait(seconds)
    rows = [
        (sender, receiver, *mean)
        for receiver, heard in _totals(channel, peers).items()
        for sender, peer in peers.items()
        if (mean := _mean(peer, before.get(receiver, {}).get(peer.mac), heard.get(peer.mac)))
    ]
    advice = (
        "See that they are on and in range. A board with another key or channel, or the firmware "
        "of an earlier release, must be deployed by cable."
    )
    if not rows:
        raise MoteflowError(f"no two placed nodes hear each other. {advice}")
    if deaf := sorted(set(placed) - {row[1] for row in rows}):
        warn(f"no links from {listed(site.nodes[index].name for index in deaf)}. {advice}")
    senders, receivers, values, counts = map(np.array, zip(*sorted(rows)))
    return Links(senders, receivers, values, counts)


def _totals(channel: Channel, peers: dict[int, Peer]) -> dict[int, dict[bytes, Heard]]:
    totals = {}
    for index, peer in peers.items():
        with suppress(Silent):
            totals[index] = neighbours_of(channel, peer)
    return totals


def _mean(sender: Peer, before: Heard | None, after: Heard | None) -> tuple[float, float] | None:
    """The dBm and the count. Probes with another nonce than the sender's may be a recording."""
    if not after or not sender.nonce.startswith(after.nonce_start):
        return None
    if not before or before.nonce_start != after.nonce_start:
        before = Heard(after.nonce_start, 0, 0)
    count = (after.probes - before.probes) % (1 << 16)
    total = (after.minus_dbm - before.minus_dbm) % (1 << 24)
    return (round(-total / count, 2), float(count)) if count else None
