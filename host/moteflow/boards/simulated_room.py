"""A site as simulated boards in real time, to which `deploy`, `survey` and `monitor` can talk."""

import argparse
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import numpy as np

from moteflow.boards.wiring import wiring_config
from moteflow.errors import MoteflowError
from moteflow.simulation.radios import Radios, Unevenness
from moteflow.simulation.trajectory import simulated_path
from moteflow.site import Site, load_site
from moteflow.site.profiles import load_profile
from moteflow.site.sensing import noisy_reading
from motesim.board import Air, SimulatedBoard

CHIP = "esp32c3"

_WALK_STEPS = 3000
_DAYLIGHT_LUX, _SHADE_LUX = 400.0, 100.0


def chip_of(board: str | None) -> str:
    """Of that profile, as a simulated board names it."""
    return load_profile(board).chip.lower().replace("-", "") if board else CHIP


class Scene:
    """What the boards of a site hear and see. Nodes are given by their index."""

    def __init__(self, site: Site, unevenness: Unevenness | None) -> None:
        self.site = site
        self.radios = Radios(site, unevenness)
        self._random = np.random.default_rng(0)

    def lux(self, node: int, target_xy: tuple[float, float]) -> float:
        lamp = self._sense(node, "lamp", target_xy)
        if lamp is not None:
            return float(np.nan_to_num(lamp))
        return _SHADE_LUX if self._sense(node, "shadow", target_xy) == 1 else _DAYLIGHT_LUX

    def _sense(self, node: int, kind: str, target_xy: tuple[float, float]) -> float | None:
        for sensor in self.site.sensors:
            if sensor.node == node and sensor.kind == kind:
                place = np.array([target_xy])
                return float(noisy_reading(self.site, sensor, place, self._random)[0])
        return None


class SimulatedRoom:
    """Blank boards, in `boards` by node name. Move `target_xy`, and add names to `unplugged`."""

    def __init__(self, site: Site, folder: Path, unevenness: Unevenness | None = None) -> None:
        self.target_xy = (sum(site.area.x) / 2, sum(site.area.y) / 2)
        self.unplugged: set[str] = set()  # the nodes whose light sensor is off
        self.boards: dict[str, SimulatedBoard] = {}
        self._site = site
        self._scene = Scene(site, unevenness)
        self._nodes = {
            node.mac or f"02:00:00:00:{i >> 8:02x}:{i & 255:02x}": i
            for i, node in enumerate(site.nodes)
        }
        with ExitStack() as stack:
            air = Air(self._rssi_dbm, self._lux)
            stack.callback(air.close)
            for mac, index in self._nodes.items():
                chip = chip_of(site.nodes[index].board)
                hooks = air.hooks(wiring_config(site, index, site.nodes[index].board or chip))
                board = SimulatedBoard(folder / f"board-{index}", chip=chip, mac=mac, hooks=hooks)
                self.boards[site.nodes[index].name] = stack.enter_context(board)
            self.close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rssi_dbm(self, sender_mac: str, receiver_mac: str) -> int | None:
        sender, receiver = self._nodes[sender_mac], self._nodes[receiver_mac]
        return self._scene.radios.rssi_dbm(sender, receiver, self.target_xy)

    def _lux(self, mac: str) -> float | None:
        node = self._nodes[mac]
        if self._site.nodes[node].name in self.unplugged:
            return None
        return self._scene.lux(node, self.target_xy)


def main() -> None:
    """Prints the boards' ports, for scripts. `moteflow rehearse` is the way for people."""
    parser = argparse.ArgumentParser(description="Simulated boards for a site, until Ctrl-C.")
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="for the boards' files")
    arguments = parser.parse_args()
    site = load_site(arguments.site)
    path = simulated_path(site, _WALK_STEPS, np.random.default_rng(0)).tolist()
    with SimulatedRoom(site, arguments.folder) as room, suppress(KeyboardInterrupt):
        for name, board in room.boards.items():
            print(f"{name}: {board.port}", flush=True)
        while True:
            for x, y in path + path[::-1]:
                room.target_xy = (x, y)
                time.sleep(site.period)


if __name__ == "__main__":
    try:
        main()
    except (MoteflowError, OSError) as error:
        sys.exit(f"error: {error}")
