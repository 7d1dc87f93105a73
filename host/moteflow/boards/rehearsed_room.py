"""The room of `moteflow rehearse`: a box of blank boards, one USB socket, and targets.

It learns the room from the site that is deployed. Each board then hangs where its node belongs.
"""

import json
import math
import socketserver
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from moteflow.boards.simulated_room import Point, Scene, Walker, mac_of
from moteflow.errors import InputError, MoteflowError, listed
from moteflow.gateway import rehearsal
from moteflow.simulation.radios import Unevenness
from moteflow.site import Site, load_site
from moteflow.site.profiles import chip_of, load_profile
from motesim.board import Air, RomLoader, SimulatedBoard
from motesim.board.image import stand_in_image

_UNEVEN_DB = {"receivers_db": 10.0, "senders_db": 5.0, "fading_db": 1.5}
_SHORTAGE = "motesim.board.shortage"
_REQUESTS = ("ports", "plug", "choose", "hang", "overfill", "lead", "roam")


@dataclass
class _Board:
    simulated: SimulatedBoard
    loader: RomLoader
    hooks: dict[str, Any]  # read at each boot
    port: Path  # there only while it is plugged in
    node: str = ""

    @property
    def chip(self) -> str:
        return str(self.loader.identity()["chip"])


class RehearsedRoom:
    """Answers the requests of moteflow.gateway.rehearsal in `folder`, until `close`."""

    def __init__(
        self, folder: Path, seed: int = 0, site: Site | None = None, apps: bool = False
    ) -> None:
        """Blank boards are of the kinds that `site` names, in the order of its nodes."""
        self.boards: dict[str, _Board] = {}  # by MAC
        self.plug_ins = 0
        self._folder, self._seed, self._apps = folder, seed, apps
        self._kinds = {node.name: node.board for node in site.nodes} if site else {}
        self._plugged: _Board | None = None
        self._room: tuple[Scene, dict[str, Walker]] | None = None
        self._uneven = Unevenness()  # a node keeps its offsets when others are added
        for name in (rehearsal.PORTS, rehearsal.FILES):
            (folder / name).mkdir()
        with ExitStack() as stack:
            self._air = Air(self._rssi_dbm, self._signal)
            stack.callback(self._air.close)
            self._open_boards = stack.enter_context(ExitStack())
            self.plug()
            server = stack.enter_context(_Server(folder / rehearsal.SOCKET, self))
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            stack.callback(server.shutdown)
            self.close = stack.pop_all().close

    def ports(self) -> list[str]:
        return [str(self._plugged.port)] if self._plugged else []

    def plug(self, node: str | None = None) -> str:
        """That node's board, or a blank one, takes the place of the board that is plugged in."""
        hung = {board.node for board in self.boards.values()}
        kind = next((kind for name, kind in self._kinds.items() if name not in hung), None)
        board = (
            self._board_of(node)
            if node is not None
            else self._new_board(len(self.boards) + 1, kind)
        )
        if former := self._plugged:
            former.port.unlink()
            former.simulated.cut_power()
            if former.node:
                former.simulated.power_on()  # from the supply at its place
        board.simulated.cut_power()
        board.simulated.power_on()
        board.port.symlink_to(board.simulated.port)
        self._plugged = board
        self.plug_ins += 1
        return str(board.port)

    def choose(self, board: str | None) -> None:
        """The box holds every kind: a plugged board that is no node yet turns out to be this."""
        old = self._plugged
        if not board or not old or old.node or old.chip == chip_of(board):
            return
        self._plugged = new = self._new_board(list(self.boards.values()).index(old) + 1, board)
        old.simulated.close()
        if old.loader.holds_micropython():
            profile = load_profile(board)
            image = stand_in_image(profile.image_offset, profile.image_chip_id)
            new.loader.flash[profile.image_offset : profile.image_offset + len(image)] = image
            new.simulated.press_reset()
        new.port.unlink()
        new.port.symlink_to(new.simulated.port)

    def hang(self, site_path: str, node: str, mac: str) -> None:
        """The board is about to become this node."""
        site = load_site(Path(site_path))
        # A calibration describes the room. It must not change it, even once a tag is added.
        if self._room and _layout(site) == _layout(self._room[0].site):
            site = replace(site, sensors=self._room[0].site.sensors)
        if self._room is None or _cast(site) != _cast(self._room[0].site):
            drawn = Unevenness.drawn(site, self._seed, **_UNEVEN_DB)
            self._uneven = replace(
                drawn,
                receivers_db={**drawn.receivers_db, **self._uneven.receivers_db},
                senders_db={**drawn.senders_db, **self._uneven.senders_db},
            )
            scene = Scene(site, self._uneven)
            targets = {t: Walker(site, self._seed + i) for i, t in enumerate(site.targets)}
            self._room = scene, targets
        board = self.boards[mac]
        index = site.find_node(node, site_path)
        board.hooks |= self._air.hooks(self._room[0].wire(index, board.chip))
        for other in self.boards.values():
            if other.node == node and other is not board:
                other.node = ""
                other.simulated.cut_power()
        board.node = node

    def overfill(self, node: str, config_tag: int, lack_bytes: int) -> None:
        """That node's board is short of memory whenever it starts with this config."""
        for board in self.boards.values():
            if board.node == node:
                settings = {"folder": str(board.simulated.folder.resolve()), "lack_bytes": {}}
                board.hooks.setdefault(_SHORTAGE, settings)["lack_bytes"][config_tag] = lack_bytes

    def lead(self, start: Point, end: Point, target: str | None = None) -> float:
        """The target, by default the first, goes straight and stays. Returns the seconds."""
        if self._room is None:
            raise InputError("the rehearsal has no room yet. Deploy the site first.")
        scene, targets = self._room
        led = targets.get(scene.site.targets[0] if target is None else target)
        if not led:
            raise InputError(f"no board is a tag of '{target}' yet. Deploy that first.")
        seconds, now_s = math.dist(start, end) / scene.site.target.speed, time.monotonic()
        led.leg = start, end, now_s, now_s + seconds
        return seconds

    def roam(self) -> None:
        for target in self._room[1].values() if self._room else ():
            target.leg = None

    def _new_board(self, number: int, kind: str | None) -> _Board:
        mac, name, hooks = mac_of(number), f"simulated-board-{number}", self._air.hooks()
        loader = RomLoader(chip_of(kind), mac, woken_by_sync=True)
        simulated = SimulatedBoard(self._folder / name, loader, hooks=hooks, apps=self._apps)
        self._open_boards.enter_context(simulated)
        self.boards[mac] = _Board(simulated, loader, hooks, self._folder / rehearsal.PORTS / name)
        return self.boards[mac]

    def _board_of(self, node: str) -> _Board:
        deployed = {board.node: board for board in self.boards.values() if board.node}
        for name, board in deployed.items():
            if name.casefold() == node.strip().casefold():
                return board
        known = f"There are {listed(deployed)}. " if deployed else ""
        raise InputError(f"no board is '{node}' yet. {known}--plug alone takes a blank one.")

    def _rssi_dbm(self, sender_mac: str, receiver_mac: str) -> int | None:
        if room := self._room:
            scene, targets = room
            sender, receiver = self._index(scene, sender_mac), self._index(scene, receiver_mac)
            if sender is not None and receiver is not None:
                target = targets.get(scene.site.nodes[sender].target)  # it counts for a tag alone
                return scene.radios.rssi_dbm(sender, receiver, target.xy if target else (0, 0))
        return None

    def _signal(self, mac: str) -> float | bytes | None:
        if (room := self._room) and (index := self._index(room[0], mac)) is not None:
            return room[0].signal(index, room[1][room[0].site.targets[0]].xy)
        return None

    def _index(self, scene: Scene, mac: str) -> int | None:
        return scene.site.node_index(self.boards[mac].node)


def _layout(site: Site) -> object:
    places = [(node.name, node.position) for node in site.nodes if node.position]
    return site.area.x, site.area.y, places, [(s.node, s.kind) for s in site.sensors]


def _cast(site: Site) -> object:
    """The layout, and the nodes that have no place in it."""
    return _layout(site), [(node.name, node.target) for node in site.nodes]


class _Server(socketserver.UnixStreamServer):
    """One request at a time, so that the room needs no lock."""

    def __init__(self, path: Path, room: RehearsedRoom) -> None:
        self.room = room
        super().__init__(str(path), _Handler)


class _Handler(socketserver.StreamRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError, ValueError):  # the command was stopped as it asked
            what, details = json.loads(self.rfile.readline())
            self.wfile.write(json.dumps(self._answer(what, details)).encode() + b"\n")

    def _answer(self, what: str, details: dict[str, Any]) -> tuple[str | None, Any]:
        assert what in _REQUESTS
        try:
            return None, getattr(self.server.room, what)(**details)
        except (MoteflowError, OSError) as error:
            return str(error), None
