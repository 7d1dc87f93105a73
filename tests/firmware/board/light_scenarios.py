"""Checks of the light drivers in the MicroPython subset. test_light.py runs them on both."""

import math
import sys

from mote.board.drivers.wiring import open_sensor
from motesim import peripherals
from motesim.standins import machine

I2C_PINS = {"sda": 8, "scl": 9}
ADC_PIN = {"pin": 3, "top_volts": 2.5}
WIRINGS = {
    "bh1750": dict(I2C_PINS, address=0x5C),
    "veml7700": I2C_PINS,
    "photodiode": dict(ADC_PIN, lux_per_volt=200.0, dark_volts=0.3),
    "ldr": dict(ADC_PIN, resistor_ohms=2000.0, ohms_at_10_lux=15000.0, gamma=0.7),
}
SHADOW = {"drop": 0.3, "daylight_seconds": 5, "longest_shadow_seconds": 20, "darkest_lux": 5}


class Bench:
    """A driver and its part. The ticks wrap one second in."""

    def __init__(self, device, lux_at, kind="lamp"):
        wiring = dict(WIRINGS[device], device=device)
        wiring.update(SHADOW)
        self.ms = 0
        self.hardware = machine.use(machine.Hardware())
        self.part = peripherals.connect(self.hardware, wiring, lux_at, lambda: self.ms)
        self.sensor = open_sensor(kind, wiring)

    def run(self, until_ms, free_at=lambda ms: ms):
        samples = []
        while self.ms < until_ms:
            ticks = (self.ms - 1000) % (1 << 30)
            value = self.sensor.poll(ticks)
            if value is not None:
                samples.append(value)
            wait_ms = self.sensor.wait_ms(ticks)
            assert 0 < wait_ms <= 1000
            self.ms = free_at(self.ms + wait_ms)
        return samples


def assert_near(samples, lux, share):
    assert samples and max(abs(sample - lux) for sample in samples) <= share * lux, samples


def check_steady_light():
    for device in WIRINGS:
        samples = Bench(device, lambda ms: 150.0).run(2000)
        assert len(samples) >= 12
        assert_near(samples, 150, 0.005)


def check_the_slowest_bh1750_is_waited_for():
    bench = Bench("bh1750", lambda ms: 150.0)
    bench.part.slowness = 1.5
    assert_near(bench.run(1000), 150, 0.005)


def check_flicker_is_averaged_out():
    for mains_hz in (50, 60):
        for device in ("bh1750", "veml7700", "photodiode"):
            light = peripherals.with_flicker(lambda ms: 150.0, mains_hz, 1.0)
            assert_near(Bench(device, light).run(2000), 150, 0.015)


def check_flicker_is_averaged_out_by_a_busy_loop():
    def free_at(ms):  # a filter step takes 72 ms of every 200
        return ms + 72 - ms % 200 if ms % 200 < 72 else ms

    for mains_hz in (50, 60):
        bench = Bench("photodiode", peripherals.with_flicker(lambda ms: 150.0, mains_hz, 1.0))
        samples = bench.run(4000, free_at)
        assert len(samples) >= 15
        assert_near(samples, 150, 0.015)


def check_range_follows_the_light():
    for device in ("bh1750", "veml7700"):
        bench = Bench(device, lambda ms: 50_000.0 if 1000 < ms < 3000 else 20.0)
        for from_ms, lux, share in ((1700, 50_000, 0.002), (3700, 20, 0.02)):
            bench.run(from_ms)
            assert_near(bench.run(from_ms + 1000), lux, share)
        assert_near(Bench(device, lambda ms: 50_000.0).run(1000), 50_000, 0.002)


def check_saturation_reads_as_the_top_of_the_range():
    tops = {
        "bh1750": 65535 / 1.2 * 69 / 58,
        "veml7700": 120_000,
        "photodiode": (2.5 - 0.3) * 200,
        "ldr": 10 * (15000 / (2000 * 0.8 / 2.5)) ** (1 / 0.7),
    }
    for device, top in tops.items():
        assert_near(Bench(device, lambda ms: 1e6).run(1000), top, 1e-4)


def check_an_unplugged_sensor_is_a_fault_and_recovers():
    for device in WIRINGS:
        noticed_ms = 32_000 if device == "ldr" else 1300
        bench = Bench(device, lambda ms: 150.0)
        assert bench.run(1000) and not bench.sensor.fault
        bench.part.unplug()
        bench.run(noticed_ms)
        assert bench.run(noticed_ms + 3000) == [] and bench.sensor.fault
        bench.part.plug()
        assert_near(bench.run(noticed_ms + 6000)[1:], 150, 0.005)
        assert not bench.sensor.fault


def check_a_dead_bus_is_a_fault_and_does_not_hold_the_loop():
    for device in ("bh1750", "veml7700"):
        for pin in I2C_PINS.values():
            bench, blocks_ms = Bench(device, lambda ms: 150.0), [0]
            bench.hardware.on_sleep = blocks_ms.append
            bench.hardware.held_low.add(pin)
            assert bench.run(3000) == [] and bench.sensor.fault and max(blocks_ms) <= 5
            bench.hardware.held_low.clear()
            assert_near(bench.run(5000), 150, 0.005)
            assert not bench.sensor.fault


def check_a_veml7700_gives_no_bright_sample_at_its_high_gain():
    bench = Bench("veml7700", lambda ms: 20.0 if ms < 1000 else 600.0)
    bench.run(1250)
    assert_near(bench.run(2500), 600, 0.005)


def check_a_veml7700_that_lost_power_is_set_up_again():
    bench = Bench("veml7700", lambda ms: 150.0)
    bench.run(1000)
    bench.part.plug()
    assert_near(bench.run(4000), 150, 0.005)


def check_no_old_sample_after_a_sleep():
    for device in WIRINGS:
        for sleep_ms in (5000, 7 * 86_400_000):
            bench = Bench(device, lambda ms: 50.0 if ms < 2000 else 150.0)
            bench.run(1050)
            bench.ms += sleep_ms
            assert_near(bench.run(bench.ms + 500), 150, 0.005)


def check_shadow_follows_daylight():
    def light(ms):  # daylight falls to a twentieth, and someone passes every 10 s
        return 800 * math.exp(-ms / 60_000) * (0.5 if ms % 10_000 >= 8000 else 1)

    bench = Bench("bh1750", light, "shadow")
    for start_ms in range(0, 180_000, 10_000):
        bench.run(start_ms + 400)
        assert set(bench.run(start_ms + 8000)) == {0.0}
        bench.run(start_ms + 8400)
        assert set(bench.run(start_ms + 10_000)) == {1.0}


def check_shadow_has_hysteresis():
    levels = (100.0, 78.0, 100.0, 50.0, 78.0, 95.0)
    bench = Bench("bh1750", lambda ms: levels[min(5, int(ms // 1000))], "shadow")
    seen = [bench.run(1000 * second + 900)[-1] for second in range(6)]
    assert seen == [0, 0, 0, 1, 1, 0]


def check_a_lasting_shadow_becomes_daylight_and_night_gives_nothing():
    bench = Bench("bh1750", lambda ms: 400 if ms < 1000 else 100 if ms < 25_000 else 1, "shadow")
    assert bench.run(20_000)[-1] == 1.0
    assert bench.run(24_000)[-1] == 0.0
    bench.run(47_000)
    assert bench.run(50_000) == [] and not bench.sensor.fault


CHECKS = sorted(name for name in globals() if name.startswith("check_"))

if __name__ == "__main__":
    sys.modules["machine"] = machine
    Bench("bh1750", lambda ms: 1.0)
    print(sorted(name for name in sys.modules if name.startswith("mote.board.drivers.")))
    for name in CHECKS:
        globals()[name]()
        print(name)
