"""The state of one board's radio hardware, which the network and espnow stand-ins act on."""

_RING_OVERHEAD = 13
_STOP_SHARE = 5  # a stop takes a fifth as long as a start


class Panic(BaseException):
    """Where a real chip crashes. No handler of the firmware catches it."""


class Queued:
    """A frame that the driver has taken. Times are true microseconds."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.left_us: "int | None" = None  # known once it has found its place on the air
        self.discarded_us: "int | None" = None

    @property
    def lost(self) -> bool:
        """Whether the radio was stopped before the frame had left."""
        if self.discarded_us is None:
            return False
        return self.left_us is None or self.discarded_us < self.left_us


class Surroundings:
    """What a radio needs of its board. In these, nothing takes time and nobody listens."""

    def now_us(self) -> int:
        return 0

    def block(self, duration_us: int) -> None:
        """The program gets no turn for this long."""

    def start_us(self) -> int:
        """How long Wi-Fi takes to start this time."""
        return 0

    def transmit(self, frame: Queued) -> None:
        frame.left_us = self.now_us()

    def await_frame(self, timeout_ms: int) -> None:
        """Block until the ring holds a frame. A timeout of 0 only looks."""
        if timeout_ms:
            raise NotImplementedError("this board cannot wait inside a call")


class Wifi:
    # Stand-in objects belong to the board that is current when they are made.
    current: "Wifi"

    def __init__(self, mac: bytes, board: Surroundings) -> None:
        self.mac = mac
        self.board = board
        self.interfaces = [False, False]  # station, access point
        self.settings: dict = {"channel": 1, "pm": 1, "txpower": 20.0}
        self.espnow_on = False
        self.espnow_settings = {"rxbuf": 526, "timeout_ms": 300000}
        self.peers: dict = {}
        self.peers_table: dict = {}
        self.ring: list = []
        self.ring_free = 0
        self.queue: "list[Queued]" = []
        self.sent = self.confirmed = self.received = self.dropped = 0
        self.faults: set = set()  # of "torn", "full", "timeout", "dead"
        self.misaligned = False  # after a torn read, until ESP-NOW is restarted
        self.silent = False  # hears nothing, until ESP-NOW is restarted
        self._hears_from_us = 0
        self._powered_us = self._powered_since_us = 0

    def powered_us(self, now_us: int) -> int:
        """For how long Wi-Fi has drawn current, starting and stopping included."""
        return self._powered_us + (now_us - self._powered_since_us if any(self.interfaces) else 0)

    def switch(self, interface: int, on: bool) -> None:
        board, was_up = self.board, any(self.interfaces)
        if on and not was_up:
            self._powered_since_us = board.now_us()
            board.block(board.start_us())
            if "dead" in self.faults:
                raise RuntimeError("Wifi Unknown Error 0x0101")
        self.interfaces[interface] = on
        if was_up and not any(self.interfaces):
            self.discard_queue(board.now_us())
            self.settings["channel"] = 1  # stopping Wi-Fi forgets it
            board.block(board.start_us() // _STOP_SHARE)
            self._powered_us += board.now_us() - self._powered_since_us

    def power_down(self) -> None:
        """As the chip falls into light sleep."""
        if self.espnow_on or any(self.interfaces):
            raise Panic("light sleep with Wi-Fi on")
        self.settings["channel"] = 1

    def open_ring(self) -> None:
        self.espnow_on, self._hears_from_us = True, self.board.now_us()
        self.ring_free = self.espnow_settings["rxbuf"] - 2

    def close_ring(self) -> None:
        self.discard_queue(self.board.now_us())
        self.sent = self.confirmed  # espnow_deinit in ports/esp32/modespnow.c
        self.espnow_on = self.misaligned = self.silent = False
        self.ring, self.peers = [], {}

    def confirm(self) -> None:
        """Count the frames that have left by now."""
        now_us, queue = self.board.now_us(), self.queue
        while queue and queue[0].left_us is not None and queue[0].left_us <= now_us:
            self.confirmed += 1
            queue.pop(0)

    def discard_queue(self, now_us: int) -> None:
        """What has not left is never confirmed."""
        self.confirm()
        for frame in self.queue:
            frame.discarded_us = now_us
        self.queue = []

    def receiving(self, true_us: int) -> bool:
        up = self.espnow_on and self.interfaces[0] and true_us >= self._hears_from_us
        return up and not self.silent

    def store(self, sender: bytes, data: bytes, rssi_dbm: int, stamp_ms: int, true_us: int) -> bool:
        """A frame is in the air. True if it is now in the ring; a full ring drops the new frame."""
        if not self.receiving(true_us):
            return False
        size = len(data) + _RING_OVERHEAD
        if size > self.ring_free:
            self.dropped += 1
            return False
        self.ring_free -= size
        self.received += 1
        # The driver's stamp is a raw 32-bit count, which does not wrap where the ticks do.
        self.ring.append((sender, data, rssi_dbm, stamp_ms | self.mac[5] % 2 << 30, size))
        return True
