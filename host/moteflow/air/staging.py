"""Brings an update to nodes over the air, up to the point at which they could switch to it."""

import struct
from collections.abc import Callable, Generator, Mapping

from moteflow.air.channel import Channel, Operation, Peer
from moteflow.air.pack import Stock, build_pack, digests_in, listing_of
from moteflow.boards.install import has_own_main, kept_name
from moteflow.boards.remote import BoardInfo
from moteflow.boards.session import digest
from moteflow.errors import MoteflowError

_OFFSET = struct.Struct("<I")
_OF_ULAB = b"u"  # after the offset of a READ, which otherwise gives the listing
_SHOWN_EVERY_BYTES = 8000
_POLL_S = 0.1

# It yields whether it only waits for its node, and returns how many files that has staged.
Staging = Generator[bool, None, int]


def stage(
    channel: Channel,
    peer: Peer,
    name: str,
    files_for: Callable[[BoardInfo, str | None], Mapping[str, bytes]],
    needs_ulab: bool,
    key: bytes,
    show: Callable[[str], None],
) -> Staging:
    summary = yield from _job(channel, peer, Operation.TAKE_STOCK)
    stock = Stock.parse(summary, name, peer.mac.hex(":"))
    ulab = None if stock.has_ulab else ""
    if needs_ulab and stock.describes_ulab:
        ulab = (yield from _read(channel, peer, _OF_ULAB)).decode()
    files = files_for(stock.board, ulab)
    listing = listing_of(files)
    if digest(listing) != stock.listing_digest:
        listing = yield from _read(channel, peer)
    held = digests_in(listing) | stock.top_digests
    pack = build_pack(files, held, key)
    if not pack:
        return 0
    size = peer.argument_bytes - _OFFSET.size
    for at in range(0, len(pack), size):
        if at % _SHOWN_EVERY_BYTES < size:
            show(f"sending {len(pack) / 1000:.1f} kB, {100 * at // len(pack)}% done")
        channel.ask(peer, Operation.WRITE, _OFFSET.pack(at) + pack[at : at + size])
        yield False
    yield from _job(channel, peer, Operation.UNPACK, digest(pack).encode())
    if has_own_main(held, files):
        show(f"its own main.py is kept there as {kept_name('main.py', held['main.py'])}")
    show("ready to switch")
    return sum(held.get(path) != digest(content) for path, content in files.items()) or 1


def run_in_turns(
    channel: Channel, stagings: Mapping[int, Staging]
) -> dict[int, int | MoteflowError]:
    """So that one node's flash works while another's data travel. Returns how each ended."""
    ended: dict[int, int | MoteflowError] = {}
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


def _read(channel: Channel, peer: Peer, which: bytes = b"") -> Generator[bool, None, bytes]:
    content = b""
    while page := channel.ask(peer, Operation.READ, _OFFSET.pack(len(content)) + which):
        content += page
        yield False
    return content


def _job(
    channel: Channel, peer: Peer, operation: Operation, arguments: bytes = b""
) -> Generator[bool, None, bytes]:
    channel.ask(peer, operation, arguments)
    while True:
        yield True
        if (result := channel.ask(peer, Operation.RESULT)) is not None:
            return result
