import errno
import os
import subprocess
import sys

import pytest

from firmware.board import light_scenarios
from mote.board.drivers.wiring import open_sensor
from moteflow.boards.wiring import wiring_config
from moteflow.site import site_from_tables
from moteflow.site.profiles import all_profiles
from motesim import peripherals
from motesim.launch.micropython import interpreter
from motesim.standins import machine
from support import ROOT


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", machine)


@pytest.mark.parametrize("name", light_scenarios.CHECKS)
def test_on_cpython(name):
    getattr(light_scenarios, name)()


def test_on_micropython():
    done = subprocess.run(
        [*interpreter(), light_scenarios.__file__],
        env=os.environ | {"MICROPYPATH": f"{ROOT}/firmware:{ROOT}/sim_port"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    only_what_is_needed = str([f"mote.board.drivers.{n}" for n in ("bh1750", "polled", "wiring")])
    assert done.stdout.splitlines() == [only_what_is_needed, *light_scenarios.CHECKS], done.stderr


@pytest.mark.parametrize("profile", all_profiles(), ids=lambda profile: profile.name)
@pytest.mark.parametrize("device", light_scenarios.WIRINGS)
def test_the_hosts_wiring_opens_on_every_board(profile, device):
    pin = {"pin": profile.adc1_pins[-1]} if device in ("photodiode", "ldr") else {}
    node = {"name": "n", "class": "A", "position": [0, 0], "sensor": "lamp", "board": profile.name}
    node["wiring"] = {"device": device} | pin
    wiring = wiring_config(
        site_from_tables({"area": {"x": [0, 1], "y": [0, 1]}, "node": [node]}), 0
    )
    peripherals.connect(
        machine.use(machine.Hardware(profile.name)), wiring, lambda ms: 60.0, lambda: now_ms
    )
    sensor = open_sensor("lamp", wiring)
    samples = []
    for now_ms in range(250):
        samples.append(sensor.poll(now_ms))
    assert next(filter(None, samples)) == pytest.approx(60, rel=0.01)


def test_the_stand_in_refuses_what_a_chip_refuses():
    machine.use(machine.Hardware("esp32"))
    with pytest.raises(ValueError, match="invalid pin"):
        machine.ADC(machine.Pin(5), atten=machine.ADC.ATTN_11DB)
    with pytest.raises(OSError):
        machine.ADC(machine.Pin(4), atten=machine.ADC.ATTN_11DB).read_uv()
    with pytest.raises(OSError) as raised:
        machine.I2C(0, scl=machine.Pin(22), sda=machine.Pin(21)).readfrom(0x23, 2)
    assert raised.value.args[0] == errno.ENODEV
    machine.freq(240_000_000)
    machine.use(machine.Hardware("esp32c3"))
    with pytest.raises(ValueError):
        machine.freq(240_000_000)
