"""Has mypy hold this backend to the interface."""

from mote.backends.interface import Backend
from motesim.bench.floats import (
    bearing,
    cells,
    cloud,
    disc,
    flow,
    island,
    jump,
    lamp,
    machine,
    mixture,
    obstacles,
    power_law,
    quadratic,
    quantizer,
    rssi,
    shadow,
    turn,
    velocity,
)  # fmt: skip

_ = Backend[cloud.Cloud, list[float]](
    cloud=cloud, cells=cells, flow=flow, velocity=velocity, turn=turn, jump=jump, disc=disc,
    rssi=rssi, power_law=power_law, lamp=lamp, bearing=bearing, shadow=shadow, obstacles=obstacles,
    quantizer=quantizer, quadratic=quadratic, island=island, machine=machine, mixture=mixture,
)  # fmt: skip
