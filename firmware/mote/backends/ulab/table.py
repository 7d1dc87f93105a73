"""Any reading that depends on the distance alone, from a table that the host has made."""

from ulab import numpy as np

from mote.backends.plain_model import PlainModel
from mote.backends.ulab.geometry import squared_distances

if False:  # types only
    from mote.backends.ulab.cloud import Cloud
    from mote.config import TableParams


class SensorModel(PlainModel):
    cloud: "Cloud"

    def expect(self, x: int, y: int, params: "TableParams", out: "np.ndarray") -> None:
        height, least, shift, table = params
        if isinstance(table, list):  # as it came from JSON
            logs = [(least + (i << shift)) / 65536 for i in range(len(table))]
            table = params[3] = np.array(logs), np.array(table)  # type: ignore[index]
        np.log2(squared_distances(self.cloud, x, y, height, least), out=out)
        out[:] = np.interp(out, *table)  # type: ignore[misc]
