"""One command at a time to one node, sealed with the site's key, until its answer comes."""

import base64
import hmac
import secrets
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from moteflow.errors import MoteflowError
from moteflow.gateway import lines, listen
from moteflow.gateway.cable import Cable
from moteflow.gateway.restarts import crash_advice

Operation = IntEnum(
    "Operation",
    "LIST_NEIGHBOURS STATE TAKE_STOCK READ WRITE UNPACK RESULT SWITCH KEEP GO_BACK",
    start=0,
)

MOST_RELAYS = 24
_AIR_FORMAT = 1
_AIR, _COMMAND, _ANSWER = 0xA1, 1, 2
_DONE, _STALE, _BUSY, _FAILED = range(4)
_HEADER, _ORDER = struct.Struct("<BBBB6s"), struct.Struct("<8sIB")
_IDENTITY = struct.Struct("<8sI6sHHB")
_SEAL_BYTES = 8
_FRAME_BYTES = 189  # as a line of base64, it fits the 260 bytes that a busy board can hold
_ON_THE_CABLE = bytes(6)
_FEWEST_COPIES, _MOST_COPIES = 2, 5
_TRIES = 12
_ANSWER_S, _ANSWER_PER_HOP_S = 0.2, 0.08


class Silent(MoteflowError):
    """The node does not answer, or has restarted and forgotten what it was doing."""


class Refused(MoteflowError):
    """The node could not do it. The text is its own."""


@dataclass(eq=False)
class Peer:
    """A node that has answered, as it was then."""

    mac: bytes
    relays: tuple[bytes, ...]  # between the gateway and it
    nonce: bytes = b""
    number: int = 0  # of the last command
    node_id: int = 0
    config_tag: int = 0
    channel: int = 0

    @property
    def argument_bytes(self) -> int:
        """The most that a command to it holds."""
        return _FRAME_BYTES - _HEADER.size - 2 * len(self.relays) - _ORDER.size - _SEAL_BYTES


class Channel:
    def __init__(
        self, cable: Cable, key: bytes, entropy: Callable[[int], bytes] = secrets.token_bytes
    ) -> None:
        self.now_s = cable.now_s
        self._cable, self._key, self._entropy = cable, key, entropy
        self._reader = lines.LineReader()
        self._copies = float(_FEWEST_COPIES)  # of each frame on each hop; it follows the loss

    def gateway(self, patience_s: float = 0.0) -> Peer:
        """The node on the cable, which from now on wakes the others."""
        port, deadline_s = self._cable.port, self.now_s() + max(patience_s, listen.START_SECONDS)
        crash, refusals = None, 0
        while self.now_s() < deadline_s:
            self._cable.write(lines.ASK)
            until_s, identity = self.now_s() + 0.5, None
            while self.now_s() < until_s and not identity:
                for line in self._reader.feed(self._cable.read()):
                    crash = line if isinstance(line, lines.Crash) else crash
                    identity = line if isinstance(line, lines.Identity) else identity
            if not identity:
                continue
            if identity.air_format != _AIR_FORMAT:
                raise MoteflowError(
                    f"the board on {port} has the firmware of another release, which cannot reach "
                    "the others. Deploy each node once by cable."
                )
            if peer := self.greet(_ON_THE_CABLE, (), tries=5):
                return peer
            if (refusals := refusals + 1) == 3 and not crash:
                raise MoteflowError(
                    f"the board on {port} has another key than this site, or no heap to spare. "
                    "Copy site.key from the folder that deployed it, or deploy each node by cable."
                )
        if crash:
            raise MoteflowError(
                f"the node on {port} keeps failing: {crash.text.rstrip('. ')}. "
                + crash_advice(crash.text)
            )
        raise MoteflowError(f"no node answers on {port}. Plug in a board that has been deployed.")

    def greet(self, mac: bytes, relays: tuple[bytes, ...], tries: int = 3) -> Peer | None:
        """A node answers a command with a wrong nonce by saying who it is."""
        stranger = Peer(mac, relays, self._entropy(8))
        answer = self._exchange(stranger, Operation.LIST_NEIGHBOURS, lambda: b"", tries)
        if not answer:
            return None
        nonce, number, mac, *rest = _IDENTITY.unpack_from(answer, 1)
        return Peer(mac, relays, nonce, number, *rest)

    def ask(
        self, peer: Peer, operation: Operation, arguments: bytes | Callable[[], bytes] = b""
    ) -> bytes | None:
        """None while the node is busy. Arguments that depend on the time are made for each try."""
        make = arguments if callable(arguments) else lambda: arguments
        answer = self._exchange(peer, operation, make, _TRIES)
        if not answer or answer[0] == _STALE:
            raise Silent("it restarted" if answer else "it stopped answering")
        if answer[0] == _FAILED:
            raise Refused(repr(answer[1:].decode(errors="replace"))[1:-1])
        return None if answer[0] == _BUSY else answer[1:]

    def wait(self, seconds: float) -> None:
        """The nodes stay awake meanwhile."""
        until_s = self.now_s() + seconds
        while self.now_s() < until_s:
            pause_until_s = min(self.now_s() + 2, until_s)
            while self.now_s() < pause_until_s:
                self._reader.feed(self._cable.read())
            if pause_until_s < until_s:
                self.greet(_ON_THE_CABLE, (), tries=1)

    def _exchange(
        self, peer: Peer, operation: Operation, arguments: Callable[[], bytes], tries: int
    ) -> bytes | None:
        seals = []
        for _ in range(tries):
            peer.number += 1
            header = _HEADER.pack(_AIR, _COMMAND, round(self._copies), len(peer.relays), peer.mac)
            header += b"".join(relay[-2:] for relay in peer.relays)
            command = header + _ORDER.pack(peer.nonce, peer.number, operation) + arguments()
            seals.append(self._seal(command))
            self._cable.write(b">%s\n" % base64.b64encode(command + seals[-1]))
            until_s = self.now_s() + _ANSWER_S + _ANSWER_PER_HOP_S * (len(peer.relays) + 1)
            while self.now_s() < until_s:
                for line in self._reader.feed(self._cable.read()):
                    answer = self._opened(line, seals) if isinstance(line, lines.Answer) else b""
                    if answer.startswith(bytes([_STALE]) + peer.nonce):  # only our number is old
                        peer.number = max(peer.number, _IDENTITY.unpack_from(answer, 1)[1])
                    elif answer:
                        self._copies = max(self._copies - 0.05, _FEWEST_COPIES)
                        return answer
            self._copies = min(self._copies + 0.5, _MOST_COPIES)
        return None

    def _opened(self, line: lines.Answer, seals: list[bytes]) -> bytes:
        """What an authentic answer to one of those commands says; otherwise nothing."""
        content, seal = line.frame[:-_SEAL_BYTES], line.frame[-_SEAL_BYTES:]
        if len(content) < _HEADER.size or not hmac.compare_digest(seal, self._seal(content)):
            return b""
        _, kind, _, relays, _ = _HEADER.unpack_from(content)
        body = content[_HEADER.size + 2 * relays :]
        return body[_SEAL_BYTES:] if kind == _ANSWER and body[:_SEAL_BYTES] in seals else b""

    def _seal(self, content: bytes) -> bytes:
        return hmac.digest(self._key, content, "sha256")[:_SEAL_BYTES]
