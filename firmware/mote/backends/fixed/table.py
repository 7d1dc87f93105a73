"""Any reading that depends on the distance alone, from a table that the host has made."""

from array import array

from mote.backends.fixed.kernels.distance import log_squared_distance, offset_shift
from mote.backends.fixed.kernels.table import look_up
from mote.backends.fixed.tables.log2 import LOG2
from mote.backends.plain_model import PlainModel

if False:  # types only
    from mote.backends.fixed.cloud import Cloud
    from mote.config import TableParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "TableParams", out: "array[int]") -> None:
        height, least, table_shift, table = params
        if not isinstance(table, array):  # as it came from JSON
            table = params[3] = array("i", table)  # type: ignore[index, call-overload]
        cloud = self.cloud
        shift = offset_shift(cloud.box, x, y, height)
        log_squared_distance(cloud.count, LOG2, cloud.state, out, x, y, height, shift, least)
        look_up(cloud.count, table, out, least, len(table) - 1, table_shift)
