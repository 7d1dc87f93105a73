"""The cable to the gateway, both ways, across its resets."""

import time
from typing import Protocol

from moteflow.gateway.listen import connections

_READ_SECONDS = 0.02


class Cable(Protocol):
    port: str

    def write(self, data: bytes) -> None:
        """What is written while the board is away is lost."""

    def read(self) -> bytes:
        """What has come, after a short wait for it."""

    def now_s(self) -> float: ...


class SerialCable:
    def __init__(self, port: str) -> None:
        self.port = port
        self._connections = connections(port, _READ_SECONDS, must_be_there=True)
        self._connection = next(self._connections)

    def write(self, data: bytes) -> None:
        try:
            if self._connection:
                self._connection.write(data)
        except OSError:
            self._connection = None

    def read(self) -> bytes:
        try:
            if self._connection:
                return bytes(self._connection.read(self._connection.in_waiting or 1))
        except OSError:
            pass
        self._connection = next(self._connections)
        return b""

    def now_s(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._connections.close()
