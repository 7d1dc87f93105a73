"""The built-in sensor kinds, a file each. They register as those of a plug-in do."""

from moteflow.sensors import rssi, lamp, shadow, range, bearing, sound, light_drivers  # noqa: F401, I001
