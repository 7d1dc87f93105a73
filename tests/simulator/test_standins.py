"""The stand-ins against the documented behaviour of MicroPython's network and espnow."""

import pytest

from mote.drivers.radio import Radio
from motesim.standins import espnow, network
from motesim.wifi import Wifi

EVERYONE = b"\xff" * 6
SETTINGS = {"channel": 6, "txpower": 8.5, "ring_bytes": 4096, "silence_ms": 2000, "most_senders": 9}


@pytest.fixture
def wifi():
    sent, stalls = [], []
    Wifi.current = Wifi(bytes(6), sent.append, stalls.append)
    Wifi.current.air, Wifi.current.stalls = sent, stalls
    return Wifi.current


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
    assert radio.send(EVERYONE, bytes(250)) and wifi.air == [bytes(250)]
    network.WLAN(0).active(False)
    assert error_of(radio.send, EVERYONE, b"x") == (-12396, "ESP_ERR_ESPNOW_IF")


def test_the_default_ring_holds_one_full_frame_and_drops_the_newer(radio, wifi):
    for value in (1, 2):
        wifi.store(b"sender", bytes([value] * 250), -70, 5)
    with pytest.raises(ValueError):
        radio.recvinto([None, bytearray(249)], 0)
    slots = [None, bytearray(250), 0, 0]
    assert radio.recvinto(slots, 0) == 250
    assert slots == [b"sender", bytearray([1] * 250), -70, 5]
    assert radio.recvinto(slots, 0) == 0
    assert radio.stats()[3:] == (1, 1)


def test_a_torn_read_lasts_until_a_restart(radio, wifi):
    slots = [None, bytearray(250)]
    wifi.store(b"sender", b"a", -70, 5)
    for faults in ({"torn"}, set()):
        wifi.faults = faults
        with pytest.raises(ValueError, match="buffer error"):
            radio.recvinto(slots, 0)
    radio.active(False)
    radio.active(True)
    wifi.store(b"sender", b"b", -70, 5)
    assert radio.recvinto(slots, 0) == 1 and slots[1] == b"b"
    assert error_of(radio.send, EVERYONE, b"x")[0] == -12393  # the peers went too


def test_a_full_queue_and_a_timeout_block(radio, wifi):
    wifi.faults = {"full"}
    assert error_of(radio.send, EVERYONE, b"x", False) == (-12391, "ESP_ERR_ESPNOW_NO_MEM")
    wifi.faults = {"timeout"}
    assert error_of(radio.send, EVERYONE, b"x") == (116,)
    assert radio.send(EVERYONE, b"x", False)
    assert wifi.stalls == [2000, 100] and not wifi.air


def test_the_driver_sets_the_radio_up_again_after_sleep(wifi):
    driver = Radio(SETTINGS, 0)
    driver.keep(False, 10)
    assert wifi.interfaces == [False, False]
    driver.send(memoryview(b"x"))
    assert wifi.air == [b"x"]
    assert wifi.settings == {"channel": 6, "pm": network.WLAN.PM_NONE, "txpower": 8.5}


def test_the_driver_notices_silence_and_a_crowd_of_senders(wifi):
    driver = Radio(SETTINGS, 2**30 - 1000)
    wifi.silent = True
    driver.keep(True, 900)
    assert driver.restarts == 0
    driver.keep(True, 1100)
    assert driver.restarts == 1
    for sender in range(10):
        assert not driver.crowded
        wifi.store(bytes([sender] * 6), b"x", -70, 0)
        assert driver.receive() == 1
    assert driver.crowded
