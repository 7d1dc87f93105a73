"""What each of the site's sensors would read, for each particle. For any backend."""

from array import array
from binascii import a2b_base64

from mote.backends import part
from mote.backends.sensor_row import CIRCLE, MODEL, PARAMS, POINTS, X, Y

if False:  # types only
    from mote.backends.interface import Cloud, Expected
    from mote.config import Config
    from mote.filter.shadows import Shadows


class Sensors:
    lamp_model = -1  # its index, if the site has it
    shadows: "Shadows | None" = None

    def __init__(self, config: "Config", cloud: "Cloud") -> None:
        self._cloud = cloud
        self.table = config["sensors"]
        if "maps" not in config:
            _prepare_radio_params(config)
        self.models = [
            part(config["backend"], model).SensorModel(cloud, config) for model in config["laws"]
        ]

    def prepare(self) -> None:
        """Call after the particles have moved, before `expect`."""
        self._cloud.locate()
        for model in self.models:
            model.prepare()

    def expect(self, index: int, out: "Expected") -> None:
        sensor = self.table[index]
        self.models[sensor[MODEL]].expect(sensor[X], sensor[Y], sensor[PARAMS], out)

    def expect_and_measure(self, index: int, out: "Expected") -> None:
        """As `expect`, then cloud.measure. A model that returns True has done that in passing."""
        sensor = self.table[index]
        if not self.models[sensor[MODEL]].expect(sensor[X], sensor[Y], sensor[PARAMS], out):
            self._cloud.measure(out)

    def align(self, index: int, reading: int, expected: "Expected") -> int:
        """A reading on the scale of the expected ones: a circular one is moved by whole turns."""
        circle = self.table[index][CIRCLE]
        if not circle:
            return reading
        lowest = int(expected[0]) - (circle >> 1)
        return lowest + (reading - lowest) % circle

    if False:  # types only: what LightSensors adds

        def unaligned(self, index: int, reading: int) -> int: ...

        def weigh_bit(self, index: int, bit: int, expected: "Expected") -> bool: ...


def _prepare_radio_params(config: "Config") -> None:
    """From their form in JSON, which ends with a map as text, into words that a kernel can read."""
    axes = config["map_axes"]
    config["maps"] = []
    for row in config["sensors"]:
        params: "list[int]" = row[PARAMS]  # type: ignore[assignment]
        text: object = params[-1]
        if isinstance(text, str):
            words = params[:-1] + [axes[0][POINTS] if axes else 0, len(config["maps"])]
            row[PARAMS] = array("i", words)  # type: ignore[index]  # a list, typed as a tuple
            config["maps"].append(a2b_base64(text))  # type: ignore[arg-type]  # it is only read


def speak_against(far: int, heard: int) -> bool:
    """A few far readings are the sensors' fault, but many are the filter's."""
    return far > 0 and (far == heard or (far >= 2 and 3 * far >= heard))
