"""The MAC at a frame's end: HMAC-SHA256 (RFC 2104), cut to MAC_BYTES."""

from hashlib import sha256

from mote.net.frames import match_mac


class Seal:
    """MicroPython on an ESP32 has no `hmac`."""

    def __init__(self, key: bytes) -> None:
        # The inner pad, then the message. A bytearray that shrinks keeps its room, so unlike a
        # view of the frame this leaves no garbage.
        self._inner, self._outer_pad = bytearray(64), bytearray(64)
        for at, byte in enumerate(key + bytes(64 - len(key))):
            self._inner[at], self._outer_pad[at] = byte ^ 0x36, byte ^ 0x5C
        self.uses = 0  # each leaves garbage, so the seal's owner sets this back on collecting it

    def sign(self, frame: bytearray, end: int) -> None:
        match_mac(frame, end, self._mac(frame, end), 1)  # type: ignore[arg-type]  # it is only read

    def verify(self, frame: bytearray, end: int) -> bool:
        return not match_mac(frame, end, self._mac(frame, end), 0)  # type: ignore[arg-type]

    def _mac(self, frame: bytearray, end: int) -> bytes:
        self.uses += 1
        inner = self._inner
        inner[64:] = frame
        inner[64 + end :] = b""
        outer = sha256(self._outer_pad)
        outer.update(sha256(inner).digest())
        return outer.digest()
