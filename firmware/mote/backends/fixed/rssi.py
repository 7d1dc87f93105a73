"""Radio strength: a log-distance law, plus a radio map where the sensor has one."""

from micropython import const

from mote.backends.fixed.kernels.radio import MAP, find_cells, strength
from mote.backends.fixed.tables.base_two import BITS
from mote.backends.sensor_row import MODEL, PARAMS
from mote.units import zeros

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud
    from mote.backends.fixed.fine_rssi import SensorModel as FineModel
    from mote.config import Config, RssiParams

# With this shift, an octave of distance² is at most 8 sd, and `strength` is right to 0.07 sd.
_LEAST_SLOPE_SHIFT = const(13)
_MOST_MAP_STEP = const(1023)


class SensorModel:
    """By one quick kernel, unless a sensor has too little noise for it."""

    def __init__(self, cloud: "Cloud", config: "Config") -> None:
        self._fine: "FineModel | None" = None
        for row in config["sensors"]:
            if config["laws"][row[MODEL]] == "rssi":
                params: "RssiParams" = row[PARAMS]  # type: ignore[assignment]
                _, _, _, _, slope_shift, map_step, _, _ = params
                if slope_shift < _LEAST_SLOPE_SHIFT or map_step > _MOST_MAP_STEP:
                    from mote.backends.fixed import fine_rssi

                    self._fine = fine_rssi.SensorModel(cloud, config)
                    return
        self._cloud = cloud
        self._axes, self._maps = config["map_axes"], config["maps"]
        self._cells = zeros("i", cloud.count if self._axes else 0)

    def prepare(self) -> None:
        """Find each particle's place on the maps, once for all sensors."""
        if self._fine:
            return self._fine.prepare()
        cloud, start, columns = self._cloud, 0, 0
        for low, shift, gain, points in self._axes:
            find_cells(
                cloud.count, self._cells, cloud.state, start, low, shift, gain, points, columns
            )
            start, columns = cloud.count, points

    def expect(self, x: int, y: int, params: "RssiParams", out: "array[int]") -> bool:
        if self._fine:
            return self._fine.expect(x, y, params, out)
        cloud = self._cloud
        strength(
            cloud.count, self._maps[params[MAP]], cloud.state, out, cloud.span, cloud.box,
            self._cells, BITS, params, x, y,
        )  # fmt: skip
        return True
