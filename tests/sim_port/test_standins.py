"""The stand-ins against the documented behaviour of MicroPython's network and espnow."""

import pytest

from mote.board.drivers.radio import CROWDED, Radio
from mote.ticks import ticks_diff
from motesim.standins import espnow, network
from motesim.wifi import Surroundings, Wifi

EVERYONE = b"\xff" * 6
SETTINGS = {"channel": 6, "txpower": 8.5, "ring_bytes": 4096, "silence_ms": 2000, "most_senders": 9}


class Bench(Surroundings):
    """A board whose radio takes 30 ms to start, and 1 ms to send a frame."""

    def __init__(self):
        self.time_us, self.blocks_ms, self.frames = 0, [], []

    def now_us(self):
        return self.time_us

    def now_ms(self):
        return (self.time_us // 1000 - 1000) % 2**30

    def block(self, duration_us):
        self.time_us += duration_us
        self.blocks_ms.append(duration_us // 1000)

    def start_us(self):
        return 30_000

    def transmit(self, frame):
        frame.left_us = self.time_us + 1000
        self.frames.append(frame)

    @property
    def air(self):
        return [frame.data for frame in self.frames if not frame.lost]


@pytest.fixture
def wifi():
    Wifi.current = Wifi(bytes(6), Bench())
    return Wifi.current


def arrive(wifi, sender, data):
    return wifi.store(sender, data, -70, 5, wifi.board.time_us)


def after(wifi, wait_ms):
    return (wifi.board.now_ms() + wait_ms) % 2**30


@pytest.fixture
def radio(wifi):
    network.WLAN(0).active(True)
    radio = espnow.ESPNow()
    radio.active(True)
    radio.add_peer(EVERYONE)
    return radio


def error_of(call, *arguments):
    with pytest.raises(OSError) as caught:
        call(*arguments)
    return caught.value.args


def test_the_start_up_order(wifi):
    with pytest.raises(network.Panic):
        network.WLAN(0).config(channel=6)
    assert error_of(espnow.ESPNow().send, EVERYONE, b"x") == (-12389, "ESP_ERR_ESPNOW_NOT_INIT")
    assert error_of(network.WLAN(0).disconnect) == ("Wifi Not Started",)


def test_payload_and_peer_limits(radio, wifi):
    assert error_of(radio.send, EVERYONE, b"")[0] == -12390
    assert error_of(radio.send, EVERYONE, bytes(251))[0] == -12390
    assert error_of(radio.send, bytes(6), b"x") == (-12393, "ESP_ERR_ESPNOW_NOT_FOUND")
    assert error_of(radio.add_peer, EVERYONE) == (-12395, "ESP_ERR_ESPNOW_EXIST")
    for number in range(19):
        radio.add_peer(bytes([number] * 6))
    assert error_of(radio.add_peer, b"twenty") == (-12392, "ESP_ERR_ESPNOW_FULL")
    with pytest.raises(TypeError):
        radio.send(EVERYONE, b"x", sync=False)
    assert radio.send(EVERYONE, bytes(250)) and wifi.board.air == [bytes(250)]
    network.WLAN(0).active(False)
    assert error_of(radio.send, EVERYONE, b"x") == (-12396, "ESP_ERR_ESPNOW_IF")


def test_the_default_ring_holds_one_full_frame_and_drops_the_newer(radio, wifi):
    for value in (1, 2):
        arrive(wifi, b"sender", bytes([value] * 250))
    with pytest.raises(ValueError):
        radio.recvinto([None, bytearray(249)], 0)
    slots = [None, bytearray(250), 0, 0]
    assert radio.recvinto(slots, 0) == 250
    assert slots == [b"sender", bytearray([1] * 250), -70, 5]
    assert radio.recvinto(slots, 0) == 0
    assert radio.stats()[3:] == (1, 1)


def test_a_torn_read_lasts_until_a_restart(radio, wifi):
    slots = [None, bytearray(250)]
    arrive(wifi, b"sender", b"a")
    for faults in ({"torn"}, set()):
        wifi.faults = faults
        with pytest.raises(ValueError, match="buffer error"):
            radio.recvinto(slots, 0)
    radio.active(False)
    radio.active(True)
    arrive(wifi, b"sender", b"b")
    assert radio.recvinto(slots, 0) == 1 and slots[1] == b"b"
    assert error_of(radio.send, EVERYONE, b"x")[0] == -12393  # the peers went too


def test_a_full_queue_and_a_timeout_block(radio, wifi):
    wifi.faults = {"full"}
    assert error_of(radio.send, EVERYONE, b"x", False) == (-12391, "ESP_ERR_ESPNOW_NO_MEM")
    wifi.faults = {"timeout"}
    assert error_of(radio.send, EVERYONE, b"x") == (116,)
    assert radio.send(EVERYONE, b"x", False)
    assert wifi.board.blocks_ms[1:] == [2000, 100] and not wifi.board.air


def test_no_channel_above_11_can_be_set(radio):
    network.WLAN(0).config(channel=11)
    with pytest.raises(OSError):
        network.WLAN(0).config(channel=12)


def test_starting_and_stopping_block_and_nothing_is_heard_meanwhile(radio, wifi):
    assert not wifi.store(b"sender", b"a", -70, 5, 29_999)
    assert wifi.store(b"sender", b"a", -70, 5, 30_000)
    network.WLAN(0).active(False)
    assert wifi.board.blocks_ms == [30, 6] and wifi.powered_us(10**6) == 36_000


def test_a_stop_discards_what_is_queued_and_uncounts_it(radio, wifi):
    radio.send(EVERYONE, b"gone", False)
    wifi.board.time_us += 1000
    radio.send(EVERYONE, b"lost", False)
    radio.active(False)
    wifi.board.time_us += 10**6
    assert wifi.board.air == [b"gone"] and radio.stats()[:2] == (1, 1)


def test_the_driver_stops_only_once_its_frames_have_left(wifi):
    driver = Radio(SETTINGS, wifi.board.now_ms)
    for _ in range(2):
        driver.send(memoryview(b"x"))
        assert wifi.settings == {"channel": 6, "pm": network.WLAN.PM_NONE, "txpower": 8.5}
        assert driver.keep(after(wifi, 900)) == after(wifi, 3) and driver.on
        wifi.board.time_us += 3000
        driver.keep(after(wifi, 900))
        assert wifi.interfaces == [False, False]
    assert wifi.board.air == [b"x", b"x"]


def test_one_stall_costs_one_restart(wifi):
    driver = Radio(SETTINGS | {"silence_ms": 60_000}, wifi.board.now_ms)
    wifi.faults = {"timeout"}
    for _ in range(5):
        driver.send(memoryview(b"held"))
    wifi.faults = set()
    for _ in range(8):  # fewer frames leave than were held
        wifi.board.time_us += 500_000
        driver.keep(after(wifi, 0))
    assert (driver.restarts, driver.failure) == (1, 0)


def test_the_driver_goes_by_the_times_that_it_measured(wifi):
    driver = Radio(SETTINGS, wifi.board.now_ms)
    driver.keep(after(wifi, 36))  # just what a stop and a start take
    assert driver.on and driver.start_ms == 30
    needed_at_ms = after(wifi, 100)
    driver.keep(needed_at_ms)
    assert not driver.on
    wifi.board.time_us += 1000 * ticks_diff(driver.keep(needed_at_ms), wifi.board.now_ms())
    driver.keep(needed_at_ms)
    assert driver.on and 0 <= ticks_diff(needed_at_ms, wifi.board.now_ms()) <= 15


def test_a_torn_read_leaves_wifi_up_and_loses_no_frame_of_ours(wifi):
    driver = Radio(SETTINGS, wifi.board.now_ms)
    driver.send(memoryview(b"x"))
    wifi.misaligned = arrive(wifi, b"sender", b"a")
    assert driver.receive() == 0 and driver.torn
    for _ in range(2):
        driver.keep(after(wifi, 0))
        wifi.board.time_us += 3000
    assert arrive(wifi, b"sender", b"b") and driver.receive() == 1
    assert wifi.board.blocks_ms == [30] and wifi.board.air == [b"x"]


def test_the_driver_notices_silence_and_a_crowd_of_senders(wifi):
    driver = Radio(SETTINGS, wifi.board.now_ms)
    wifi.silent = True
    for wait_ms, restarts in (1900, 0), (600, 1):
        wifi.board.time_us += 1000 * wait_ms
        driver.keep(after(wifi, 0))
        assert driver.restarts == restarts
    for sender in range(10):
        assert not driver.failure
        arrive(wifi, bytes([sender] * 6), b"x")
        assert driver.receive() == 1
        wifi.board.time_us += 500_000
        driver.keep(after(wifi, 0))
    assert driver.failure == CROWDED
