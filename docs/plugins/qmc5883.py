import struct

from machine import Pin, SoftI2C


class Driver:
    def __init__(self, wiring):
        self.bus = SoftI2C(scl=Pin(wiring["scl"]), sda=Pin(wiring["sda"]), timeout=2000)
        self.address = wiring["address"]
        self.bus.writeto_mem(self.address, 0x0B, b"\x01")
        self.bus.writeto_mem(self.address, 0x09, b"\x15")  # continuous, 50 Hz, 8 gauss

    def read(self):
        x, y, z = struct.unpack("<3h", self.bus.readfrom_mem(self.address, 0, 6))
        return (x * x + y * y + z * z) ** 0.5 / 30
