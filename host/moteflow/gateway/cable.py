"""The cable to a node, both ways, across its resets and while it is pulled."""

import time
from typing import Any, Protocol

from moteflow.gateway.ports import PortError, close_port, find_ports, open_port

_RETRY_SECONDS = 0.2


class Cable(Protocol):
    port: str

    def write(self, data: bytes) -> None:
        """What is written while the board is away is lost."""

    def read(self) -> bytes | None:
        """What has come, after a short wait for it. None while the board is away."""

    def now_s(self) -> float: ...


class SerialCable:
    now_s = staticmethod(time.monotonic)

    def __init__(self, port: str, read_seconds: float = 0.02, must_be_there: bool = True) -> None:
        ports = {found.device for found in find_ports()}
        self.port, self._read_seconds = port, read_seconds
        self._others, self._is_usb = ports - {port}, port in ports
        self._connection: Any = open_port(port, read_seconds) if must_be_there else None

    def write(self, data: bytes) -> None:
        try:
            if self._connection:
                self._connection.write(data)
        except OSError:
            self.close()

    def read(self) -> bytes | None:
        try:
            self._connection = self._connection or open_port(self.port, self._read_seconds)
            return bytes(self._connection.read(self._connection.in_waiting or 1))
        except (OSError, PortError):
            self.close()
        time.sleep(_RETRY_SECONDS)
        # A board that comes back may get another name.
        new = {found.device for found in find_ports()} - self._others
        self.port = new.pop() if self._is_usb and len(new) == 1 else self.port
        return None

    def close(self) -> None:
        if self._connection:
            close_port(self._connection)
        self._connection = None
