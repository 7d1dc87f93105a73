"""The board's USB cable: a pty, behind a link whose name stays the same when it is replugged."""

import os
import select
import tty
from pathlib import Path

_STALL_SECONDS = 0.2


class Cable:
    def __init__(self, link: Path) -> None:
        # Our own handle on the far end keeps the pty alive between the host's connections.
        self.fd, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.fd, False)
        link.symlink_to(os.ttyname(self._far_end))
        self._link = link
        self._stalled = False

    def receive(self) -> bytes:
        try:
            return os.read(self.fd, 65536)
        except BlockingIOError:
            return b""

    def send(self, data: bytes) -> None:
        """Like USB-Serial-JTAG: wait once for a host that is not reading, then discard."""
        while data:
            try:
                data = data[os.write(self.fd, data) :]
                self._stalled = False
            except BlockingIOError:
                if self._stalled or not select.select([], [self.fd], [], _STALL_SECONDS)[1]:
                    self._stalled = True
                    return

    def pull(self) -> None:
        self._link.unlink()
        os.close(self.fd)
        os.close(self._far_end)
