"""A site as simulated boards in real time, to which `deploy`, `survey` and `monitor` can talk."""

import argparse
import math
import sys
import time
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from moteflow.boards.wiring import wiring_config
from moteflow.errors import MoteflowError, warn_once
from moteflow.plugins import DEVICES, blame
from moteflow.simulation.radios import Radios, Unevenness
from moteflow.simulation.trajectory import simulated_path
from moteflow.site import Site, load_site
from moteflow.site.driver import Driver
from moteflow.site.profiles import chip_of
from motesim.board import Air, SimulatedBoard

Point = tuple[float, float]

_WALK_STEPS = 1500  # and then back the same way
_OUTPUTS = 1000
_DAYLIGHT_LUX, _SHADE_LUX = 400.0, 100.0


def mac_of(number: int) -> str:
    return f"02:00:00:00:{number >> 8:02x}:{number & 255:02x}"  # no maker has these


class Walker:
    """A target in real time. It walks to and fro, unless it is given a `leg`."""

    def __init__(self, site: Site, seed: int) -> None:
        path = simulated_path(site, _WALK_STEPS, np.random.default_rng(seed)).tolist()
        self._path, self._period_s = path + path[::-1], site.period
        self._began_s = time.monotonic()
        self.leg: tuple[Point, Point, float, float] | None = None  # from, to, and the two times

    @property
    def xy(self) -> Point:
        now_s = time.monotonic()
        if leg := self.leg:
            x, y = (float(np.interp(now_s, leg[2:], ends)) for ends in zip(*leg[:2]))
        else:
            x, y = self._path[int((now_s - self._began_s) / self._period_s) % len(self._path)]
        return x, y


class Scene:
    """What the boards of a site hear and see. Nodes are given by their index."""

    def __init__(self, site: Site, unevenness: Unevenness | None) -> None:
        self.site = site
        self.radios = Radios(site, unevenness)
        self._random = np.random.default_rng(0)
        self._drivers: dict[int, Driver] = {}

    def wire(self, node: int, board: str) -> dict[str, Any] | None:
        """The wiring, as a simulated board takes it."""
        wiring = wiring_config(self.site, node, self.site.nodes[node].board or board)
        if wiring is None:
            return None
        driver = self._drivers[node] = DEVICES[wiring["device"]]()
        if driver.firmware:
            wiring["bypassed"] = type(driver).signal is Driver.signal
        return wiring

    def signal(self, node: int, target_xy: Point) -> float | bytes | None:
        """What the node's device senses: lux, or the signal of a plug-in's."""
        if not (driver := self._drivers.get(node)):
            return None
        own = [s for s in self.site.sensors if s.node == node and s.kind in driver.kinds]
        sensor = min(own, key=lambda sensor: sensor.binary)
        reading = float(sensor.sample(self.site, np.array([target_xy]), self._random)[0])
        if not driver.firmware:
            in_shade = _SHADE_LUX if reading == 1 else _DAYLIGHT_LUX
            return in_shade if sensor.binary else float(np.nan_to_num(reading))
        try:
            signal = None if math.isnan(reading) else driver.signal(reading)
        except Exception as error:  # or it would end the air's thread
            warn_once(blame(error) or str(error))
            return None
        return bytes(signal) if isinstance(signal, bytearray) else signal


class SimulatedRoom:
    """Blank boards, in `boards` by node name. Move `target_xy`, and add names to `unplugged`."""

    def __init__(
        self, site: Site, folder: Path, unevenness: Unevenness | None = None, apps: bool = False
    ) -> None:
        # By node: what it has done with its pins and UARTs, as motesim.board.chip.Setup has it.
        self.outputs: dict[str, deque[Any]] = {n.name: deque(maxlen=_OUTPUTS) for n in site.nodes}
        self.target_xy = site.area.middle
        self.unplugged: set[str] = set()  # the nodes whose sensor is off
        self.boards: dict[str, SimulatedBoard] = {}
        self._site = site
        self._scene = Scene(site, unevenness)
        self._nodes = {node.mac or mac_of(i): i for i, node in enumerate(site.nodes)}
        with ExitStack() as stack:
            air = Air(self._rssi_dbm, self._signal)
            stack.callback(air.close)
            for mac, index in self._nodes.items():
                chip = chip_of(site.nodes[index].board)
                hooks = air.hooks(self._scene.wire(index, chip))
                outputs = self.outputs[site.nodes[index].name]
                board = SimulatedBoard(
                    folder / f"board-{index}", chip=chip, mac=mac, hooks=hooks, apps=apps,
                    on_output=lambda *output, kept=outputs: kept.append(output),
                )  # fmt: skip
                self.boards[site.nodes[index].name] = stack.enter_context(board)
            self.close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rssi_dbm(self, sender_mac: str, receiver_mac: str) -> int | None:
        sender, receiver = self._nodes[sender_mac], self._nodes[receiver_mac]
        return self._scene.radios.rssi_dbm(sender, receiver, self.target_xy)

    def _signal(self, mac: str) -> float | bytes | None:
        node = self._nodes[mac]
        if self._site.nodes[node].name in self.unplugged:
            return None
        return self._scene.signal(node, self.target_xy)


def main() -> None:
    """Prints the boards' ports, for scripts. `moteflow rehearse` is the way for people."""
    parser = argparse.ArgumentParser(description="Simulated boards for a site, until Ctrl-C.")
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="for the boards' files")
    parser.add_argument("--apps", action="store_true", help="run the apps that are deployed")
    arguments = parser.parse_args()
    site = load_site(arguments.site)
    walker = Walker(site, 0)
    with (
        SimulatedRoom(site, arguments.folder, apps=arguments.apps) as room,
        suppress(KeyboardInterrupt),
    ):
        for name, board in room.boards.items():
            print(f"{name}: {board.port}", flush=True)
        while True:
            room.target_xy = walker.xy
            time.sleep(site.period)


if __name__ == "__main__":
    try:
        main()
    except (MoteflowError, OSError) as error:
        sys.exit(f"error: {error}")
