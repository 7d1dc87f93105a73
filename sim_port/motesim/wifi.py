"""The state of one board's radio hardware, which the network and espnow stand-ins act on."""

if False:  # types only
    from collections.abc import Callable

_RING_OVERHEAD = 13


class Wifi:
    # Stand-in objects belong to the board that is current when they are made.
    current: "Wifi"

    def __init__(
        self, mac: bytes, transmit: "Callable[[bytes], None]", stall: "Callable[[int], None]"
    ) -> None:
        self.mac = mac
        self.transmit = transmit
        self.stall = stall  # blocks the board for some ms
        self.interfaces = [False, False]  # station, access point
        self.settings: dict = {"channel": 1, "pm": 1, "txpower": 20.0}
        self.espnow_on = False
        self.espnow_settings = {"rxbuf": 526, "timeout_ms": 300000}
        self.peers: dict = {}
        self.peers_table: dict = {}
        self.ring: list = []
        self.ring_free = 0
        self.sent = self.received = self.dropped = 0
        self.faults: set = set()  # of "torn", "full", "timeout"
        self.misaligned = False  # after a torn read, until ESP-NOW is restarted
        self.silent = False  # hears nothing, until ESP-NOW is restarted

    def open_ring(self) -> None:
        self.espnow_on = True
        self.ring_free = self.espnow_settings["rxbuf"] - 2

    def close_ring(self) -> None:
        self.espnow_on = self.misaligned = self.silent = False
        self.ring, self.peers = [], {}

    def receiving(self) -> bool:
        return self.espnow_on and self.interfaces[0] and not self.silent

    def store(self, sender: bytes, data: bytes, rssi_dbm: int, arrival_ms: int) -> bool:
        """A frame is in the air. True if it is now in the ring; a full ring drops the new frame."""
        if not self.receiving():
            return False
        size = len(data) + _RING_OVERHEAD
        if size > self.ring_free:
            self.dropped += 1
            return False
        self.ring_free -= size
        self.received += 1
        self.ring.append((sender, data, rssi_dbm, arrival_ms, size))
        return True
