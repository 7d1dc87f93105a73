"""Brings an update to nodes over the air, up to the point at which they could switch to it."""

import struct
from collections.abc import Callable, Generator, Mapping

from moteflow.air.channel import Channel, Operation, Peer
from moteflow.air.pack import Stock, build_pack, digests_in, listing_of
from moteflow.boards.session import digest
from moteflow.errors import MoteflowError

_OFFSET = struct.Struct("<I")
_SHOWN_EVERY_BYTES = 8000
_POLL_S = 0.1

# It yields whether it only waits for its node, and returns whether that has anything staged.
Staging = Generator[bool, None, bool]


def stage(
    channel: Channel,
    peer: Peer,
    name: str,
    files_for: Callable[[Stock], Mapping[str, bytes]],
    key: bytes,
    show: Callable[[str], None],
) -> Staging:
    summary = yield from _job(channel, peer, Operation.TAKE_STOCK)
    stock = Stock.parse(summary, name, peer.mac.hex(":"))
    files = files_for(stock)
    listing = listing_of(files)
    if digest(listing) != stock.listing_digest:
        listing = b""
        while page := channel.ask(peer, Operation.READ, _OFFSET.pack(len(listing))):
            listing += page
            yield False
    pack = build_pack(files, digests_in(listing) | stock.top_digests, key)
    if not pack:
        return False
    size = peer.argument_bytes - _OFFSET.size
    for at in range(0, len(pack), size):
        if at % _SHOWN_EVERY_BYTES < size:
            show(f"sending {len(pack) / 1000:.1f} kB, {100 * at // len(pack)}% done")
        channel.ask(peer, Operation.WRITE, _OFFSET.pack(at) + pack[at : at + size])
        yield False
    yield from _job(channel, peer, Operation.UNPACK, digest(pack).encode())
    show("ready to switch")
    return True


def run_in_turns(
    channel: Channel, stagings: Mapping[int, Staging]
) -> dict[int, bool | MoteflowError]:
    """So that one node's flash works while another's data travel. Returns how each ended."""
    ended: dict[int, bool | MoteflowError] = {}
    while left := [index for index in stagings if index not in ended]:
        all_wait = True
        for index in left:
            try:
                all_wait &= next(stagings[index])
            except StopIteration as stop:
                ended[index] = stop.value
            except MoteflowError as error:
                ended[index] = error
        if all_wait:
            channel.wait(_POLL_S)
    return ended


def _job(
    channel: Channel, peer: Peer, operation: Operation, arguments: bytes = b""
) -> Generator[bool, None, bytes]:
    channel.ask(peer, operation, arguments)
    while True:
        yield True
        if (result := channel.ask(peer, Operation.RESULT)) is not None:
            return result
