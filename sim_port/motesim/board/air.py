"""Carries frames and signals to simulated boards in real time, over a Unix socket of its own."""

import math
import selectors
import shutil
import socket
import struct
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from motesim.board.antenna import FRAME, HELLO, RECORD, RECORD_BYTES, SIGNAL

_SIGNAL_SECONDS = 0.05


class Air:
    """Boards are known by MAC. `rssi_dbm(sender, receiver)` is None for a frame that is lost, and
    `signal(board)`, its light or its device's signal, for a sensor that is unplugged. Both are
    called from the air's own thread."""

    def __init__(
        self,
        rssi_dbm: Callable[[str, str], int | None],
        signal: Callable[[str], float | bytes | None] = lambda mac: None,
    ) -> None:
        self._rssi_dbm, self._signal = rssi_dbm, signal
        self._path = Path(tempfile.mkdtemp(prefix="motesim-"), "air")
        self._server = socket.socket(socket.AF_UNIX)
        self._server.bind(str(self._path))
        self._server.listen()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._server, selectors.EVENT_READ)
        self._macs: dict[socket.socket, str] = {}
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def hooks(
        self,
        wiring: dict[str, Any] | None = None,
        radio_start_ms: int = 50,
        faults: tuple[str, ...] = (),
    ) -> dict[str, Any]:
        """The `hooks` of a SimulatedBoard that is in this air, with that sensor.

        `faults` are the radio's, as motesim.wifi names them.
        """
        radio = {"radio_start_ms": radio_start_ms, "faults": faults}
        return {"motesim.board.antenna": {"socket": str(self._path), "wiring": wiring} | radio}

    def close(self) -> None:
        self._open = False
        self._thread.join()
        for connection in (self._server, *self._macs):
            connection.close()
        self._selector.close()
        shutil.rmtree(self._path.parent)

    def _serve(self) -> None:
        signal_at = 0.0
        while self._open:
            for key, _ in self._selector.select(_SIGNAL_SECONDS):
                if key.fileobj is self._server:
                    connection = self._server.accept()[0]
                    self._selector.register(connection, selectors.EVENT_READ, connection)
                    self._macs[connection] = ""
                else:
                    self._receive(key.data)
            if time.monotonic() >= signal_at:
                signal_at = time.monotonic() + _SIGNAL_SECONDS
                self._send_signals()

    def _receive(self, connection: socket.socket) -> None:
        record = b""
        with suppress(OSError):
            record = connection.recv(RECORD_BYTES, socket.MSG_WAITALL)
        if len(record) < RECORD_BYTES:  # the board was reset
            self._selector.unregister(connection)
            del self._macs[connection]
            connection.close()
            return
        kind, sender, sent_us, _, length, data = struct.unpack(RECORD, record)
        if kind == HELLO:
            self._macs[connection] = sender.hex(":")
            return
        for other, mac in self._macs.items():
            if mac and other is not connection:
                rssi_dbm = self._rssi_dbm(sender.hex(":"), mac)
                if rssi_dbm is not None:
                    _offer(other, FRAME, sender, sent_us, rssi_dbm, length, data)

    def _send_signals(self) -> None:
        for connection, mac in self._macs.items():
            signal = self._signal(mac) if mac else None
            if isinstance(signal, bytes):
                _offer(connection, SIGNAL, b"", 0, 0, min(len(signal), 250), signal)
            else:
                _offer(connection, SIGNAL, b"", 0, math.nan if signal is None else signal, 0, b"")


def _offer(connection: socket.socket, *fields: Any) -> None:
    with suppress(OSError):  # a board that is stopped does not read
        connection.send(struct.pack(RECORD, *fields), socket.MSG_DONTWAIT)
