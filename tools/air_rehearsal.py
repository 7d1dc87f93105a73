"""A site's motes in virtual time, deployed as by cable, for the real `deploy --air` to work on."""

import json
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import tomlkit

from moteflow.air.update import AirReport, update_over_air
from moteflow.boards import bundle
from moteflow.boards.deploy import Deployer
from moteflow.boards.ledger import Ledger
from moteflow.node_config import build_network_config
from moteflow.simulation import Conditions
from moteflow.simulation.job import make_job
from moteflow.simulation.radios import Radios, Unevenness
from moteflow.site import load_site
from motesim.install import install

install()

from motesim.flashed.program import Program  # noqa: E402
from motesim.motes import Mote  # noqa: E402
from motesim.testbed import Testbed  # noqa: E402

KEY = bytes(range(32))
Tables = dict[str, Any]
_build_bundle = bundle.build_bundle


def site_tables(places: str, period_s: float = 0.5, **tables: Any) -> Tables:
    """`places` is as "A0,0 B4,0 R5,3 T": each node's class, R for a relay and T for the tag."""
    nodes: list[Tables] = []
    for number, entry in enumerate(places.split()):
        node: Tables = {
            "name": f"n{number}",
            "class": {"R": "B", "T": "tag"}.get(entry[0], entry[0]),
        }
        if entry != "T":
            node |= {"position": [*map(float, entry[1:].split(","))], "sensor": "rssi"}
        nodes.append(node | ({"relay": True} if entry[0] == "R" else {}))
    area = {"x": [0, 16], "y": [0, 6]}
    return {"period": period_s, "area": area, "tracker": {"particles": 8}, "node": nodes} | tables


@cache
def _firmware(config: "_ByModules") -> dict[str, bytes]:
    return _build_bundle(config, "x64")


class _ByModules(dict):
    """A config that equals any other which needs the same modules."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(
            json.dumps([self.get(key) for key in ("role", "tracker", "laws", "targets", "sleep")])
        )

    def __eq__(self, other: object) -> bool:
        return hash(self) == hash(other)


def quick_bundle(config: Tables, *_: object) -> dict[str, bytes]:
    return _firmware(_ByModules(config)) | {"node.json": bundle.config_bytes(config)}


class CabledRoom(Testbed):
    """It is also the cable to its first mote, as moteflow.air wants one."""

    port = "the simulated cable"

    @property
    def gateway(self) -> Mote:
        return self.motes[0]

    def run(self, seconds: float) -> None:
        self.agenda.run_until(self.agenda.now_us + round(1e6 * seconds))

    def write(self, data: bytes) -> None:
        self.gateway.program.uart.send(data, self.agenda.now_us)

    def read(self) -> bytes:
        self.run(0.004)
        return self.gateway.program.uart.receive(self.agenda.now_us)

    def now_s(self) -> float:
        return self.agenda.now_us / 1e6


class Rehearsal:
    def __init__(
        self,
        folder: Path,
        tables: Tables,
        seed: int = 0,
        unevenness: Unevenness | None = None,
        **conditions: Any,
    ) -> None:
        self.path = folder / "site.toml"
        self.news: list[tuple[float, str, str]] = []
        self.on_news = lambda name, news: None
        self.updating = False
        self.started_s: dict[str, float] = {}  # when each last did
        self.estimates_us: list[int] = []  # when the gateway gave one that used a reading
        self.mixtures: list[str] = []  # the nodes that ever started on one
        (folder / "site.key").write_text(f"moteflow-key 1\n{KEY.hex()}\n")
        (folder / "site.key").chmod(0o600)
        self._whole: dict[str, list[dict[str, bytes]]] = {n["name"]: [] for n in tables["node"]}
        self.edit(tables)
        site, network = self.site, build_network_config(self.site, KEY)
        job = make_job(site, network, 0, seed, Conditions(**conditions), tag=True)
        ids = network.node_ids
        self.room = CabledRoom(job, lambda *_: None)
        self.motes = {node.name: self.room.motes[ids[i]] for i, node in enumerate(site.nodes)}
        radios, middle = Radios(site, unevenness, seed), site.area.middle
        for index, (name, mote) in enumerate(self.motes.items()):
            mote.program = Program(mote, self.wanted[name])
            mote.on_boot = lambda _, name=name: self._note_boot(name)
            mote.rssi_dbm = lambda other, at=index: radios.rssi_dbm(ids.index(other.id), at, middle)
            Ledger(self.path, site, network).note_current(index, mote.wifi.mac.hex(":"))
        self.room.run(2 + 8 * site.period)

    def edit(self, tables: Tables) -> None:
        """Write the site file. `wanted` then has each node's files."""
        in_id_order = sorted(tables["node"], key=lambda n: ("A", "B", "tag").index(n["class"]))
        nodes = [n | {"mac": f"02:00:00:00:00:{in_id_order.index(n):02x}"} for n in tables["node"]]
        self.path.write_text(tomlkit.dumps(tables | {"node": nodes}))
        self.site = site = load_site(self.path)
        network = build_network_config(site, KEY)
        self.wanted = {
            node.name: quick_bundle(bundle.board_config(site, network, index, "esp32c3"))
            for index, node in enumerate(site.nodes)
        }
        for name, files in self.wanted.items():
            self._whole[name].append(files)

    def update(self) -> AirReport:
        def show(name: str, news: str) -> None:
            self.news.append((self.room.now_s(), name, news))
            self.on_news(name, news)

        self.updating = True
        try:
            with mock.patch.object(bundle, "build_bundle", self._bundle):
                deployer = Deployer(self.path, force=True, debug=True)  # its heap is not counted
                return update_over_air(deployer, self.room, show, self.room.dice.entropy)
        finally:
            self.updating = False

    @property
    def flash_cuts(self) -> int:
        return sum(mote.program.flash.cuts for mote in self.motes.values())

    def files(self, name: str) -> dict[str, bytes]:
        """Those that make the node, be it on probation."""
        files = self.motes[name].program.flash.files
        own = {p: c for p, c in files.items() if p.startswith(("mote/", "main.py", "node.json"))}
        return own | ({"main.py": files["air/main"]} if self.on_probation(name) else {})

    def on_probation(self, name: str) -> bool:
        return b"is on probation" in self.motes[name].program.flash.files["main.py"][:50]

    def accept(self, name: str) -> None:
        """What the node has, and what it is to get, count as whole although a test changed them."""
        self._whole[name] += [self.files(name), self.wanted[name]]

    def cut_power(self, name: str, after_s: float, for_s: float) -> None:
        agenda, mote = self.room.agenda, self.motes[name]
        agenda.at(agenda.now_us + round(1e6 * after_s), Mote.power_off, mote)
        agenda.at(agenda.now_us + round(1e6 * (after_s + for_s)), Mote.power_on, mote)

    def longest_pause_s(self) -> float:
        """The longest wait for an estimate of the gateway, beyond the usual period."""
        times_us = [*self.estimates_us, self.room.agenda.now_us]
        gaps_us = (later - earlier for earlier, later in zip(times_us, times_us[1:]))
        return max(gaps_us) / 1e6 - self.site.period

    def _bundle(self, config: Tables, *_: object) -> dict[str, bytes]:
        ids = build_network_config(self.site, KEY).node_ids
        return self.wanted[self.site.nodes[ids.index(config["id"])].name]

    def _note_boot(self, name: str) -> None:
        self.started_s[name] = self.motes[name].now_us() / 1e6
        if self.files(name) not in self._whole[name]:
            self.mixtures.append(name)
        if (mote := self.motes[name]) is self.room.gateway:
            mote.loop.node.listeners.append(
                lambda estimate: estimate.heard and self.estimates_us.append(mote.now_us())
            )
