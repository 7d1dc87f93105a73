"""A board's console at 115200 baud, with the chip's small buffers."""

from collections import deque
from collections.abc import Callable

_BYTE_US = 87
_RING_BYTES, _FIFO_BYTES = 260, 128
_USB_US = 2000
_INTERRUPT = 3


class Uart:
    def __init__(self, now_us: Callable[[], int], block: Callable[[int], None]) -> None:
        """Both are the board's processor's."""
        self.overflows = 0
        self._now_us, self._block = now_us, block
        self._coming: deque[tuple[int, int]] = deque()  # when each byte arrives
        self._ring: deque[int] = deque()
        self._leaving: deque[tuple[int, bytes]] = deque()
        self._sent_us = self._deaf_until_us = 0

    # The computer's side.

    def send(self, data: bytes, now_us: int) -> None:
        start_us = max(now_us + _USB_US, self._coming[-1][0] if self._coming else 0)
        coming = ((start_us + _BYTE_US * (i + 1), byte) for i, byte in enumerate(data))
        self._coming.extend(pair for pair in coming if pair[0] > self._deaf_until_us)

    def receive(self, now_us: int) -> bytes:
        data = b""
        while self._leaving and self._leaving[0][0] <= now_us:
            data += self._leaving.popleft()[1]
        return data

    # The board's side: `select.poll()`, `sys.stdin.buffer` and `sys.stdout` in one.

    def reset(self) -> None:
        self._coming.clear()
        self._ring.clear()

    def lose_input(self, from_us: int, until_us: int) -> None:
        self._coming = deque(pair for pair in self._coming if not from_us < pair[0] <= until_us)
        self._deaf_until_us = until_us

    def register(self, stream: object, events: int) -> None:
        pass

    def ipoll(self, timeout_ms: int) -> tuple[object, ...]:
        while self._coming and self._coming[0][0] <= self._now_us():
            byte = self._coming.popleft()[1]
            if byte == _INTERRUPT:
                raise KeyboardInterrupt
            if len(self._ring) < _RING_BYTES - 1:
                self._ring.append(byte)
            else:
                self.overflows += 1
        return (self,) if self._ring else ()

    def readinto(self, buffer: bytearray) -> int:
        self._block(40)  # the bytecode that each byte takes
        buffer[0] = self._ring.popleft()
        return 1

    def write(self, line: bytes) -> None:
        line = line.replace(b"\n", b"\r\n")
        self._sent_us = max(self._sent_us, self._now_us()) + _BYTE_US * len(line)
        self._leaving.append((self._sent_us + _USB_US, line))
        self._block(max(self._sent_us - self._now_us() - _BYTE_US * _FIFO_BYTES, 0))
