"""Opens the sensor that a node's wiring names, and loads that driver alone."""

if False:  # types only
    from mote.board.drivers.polled import PolledSensor
    from mote.board.drivers.shadow import Shadow

_I2C_TIMEOUT_US = 2000


def open_sensor(kind: str, wiring: dict) -> "PolledSensor | Shadow":
    """`wiring` comes from the host, with every key filled in."""
    if "every_ms" in wiring:  # which only the driver of a plug-in has
        from mote.board.drivers.plugged import Plugged

        return Plugged(wiring)
    if kind == "lamp":
        return _open_device(wiring)
    if kind != "shadow":
        raise ValueError("kind must be lamp or shadow")
    from mote.board.drivers.shadow import Shadow

    return Shadow(_open_device(wiring), wiring)


def _open_device(wiring: dict) -> "PolledSensor":
    from machine import ADC, Pin, SoftI2C

    device = wiring["device"]
    if device in ("photodiode", "ldr"):
        from mote.board.drivers.adc_light import Ldr, Photodiode

        adc = ADC(Pin(wiring["pin"]), atten=ADC.ATTN_11DB)
        return Ldr(adc, wiring) if device == "ldr" else Photodiode(adc, wiring)
    if device not in ("bh1750", "veml7700"):
        raise ValueError("unknown device in wiring")
    # In software: the chip's own I2C waits 200 ms or more for a dead bus, whatever its timeout.
    scl = Pin(wiring["scl"], Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    sda = Pin(wiring["sda"], Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
    bus = SoftI2C(scl=scl, sda=sda, freq=100_000, timeout=_I2C_TIMEOUT_US)
    if device == "bh1750":
        from mote.board.drivers.bh1750 import Bh1750

        return Bh1750(bus, wiring["address"], sda)
    from mote.board.drivers.veml7700 import Veml7700

    return Veml7700(bus)
