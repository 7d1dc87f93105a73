import struct

from moteflow.api import Driver, Sensor


class Magnet(Sensor):
    kind, unit = "magnet", "µT"
    earth = 48.0
    moment = 0.2  # µT at 1 m
    noise = 0.5

    def at_distance(self, distance_m):
        return self.earth + self.moment / distance_m**3


class Qmc5883(Driver):
    device, kinds, firmware = "qmc5883", ["magnet"], "qmc5883.py"
    pins = ["sda", "scl"]
    address = 0x0D

    def signal(self, reading):
        return struct.pack("<3h", 0, 0, min(round(30 * reading), 32767))
