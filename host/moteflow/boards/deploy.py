"""Deploying a site's nodes: to boards, or to a folder."""

from pathlib import Path
from typing import Any

from moteflow.boards import bundle, install, ledger, ram, remote
from moteflow.boards.footprint import footprint_of
from moteflow.boards.key import create_key, key_path, read_key
from moteflow.boards.session import Inventory, Session, stopped
from moteflow.boards.ulab_check import check_ulab
from moteflow.errors import InputError, MoteflowError, say, warn
from moteflow.files.output import write_file
from moteflow.gateway import listen, rehearsal
from moteflow.gateway.lines import SENSOR_FAULT, SHORT_OF_MEMORY
from moteflow.gateway.restarts import SHORT_OF_MEMORY_ADVICE, stop_advice
from moteflow.node_config import KEY_BYTES, NetworkConfig, build_network_config
from moteflow.site import load_site
from moteflow.site.channels import channel_problem
from moteflow.site.edit import update_nodes
from moteflow.site.profiles import Profile, load_profile
from moteflow.site.text import read_site_text


class UnknownBoard(MoteflowError):
    """No node of the site has this board's MAC."""


class Deployer:
    def __init__(
        self, site_path: Path, new_key: bool = False, *, force: bool = False, debug: bool = False
    ) -> None:
        """`force` deploys a node that cannot fit, and `debug` keeps line numbers that do not."""
        rehearsal.check_file(site_path)
        self.site = load_site(site_path)
        if problem := channel_problem(self.site):
            raise InputError(f"{site_path}: {problem}")
        self.site_path = site_path
        self._key_path = key_path(site_path)
        self._key = read_key(self._key_path)
        self._new_key = new_key
        self.force, self._debug = force, debug
        self._shared_changed = False
        if self._key and new_key:
            raise InputError(f"--new-key replaces no key. Delete {self._key_path} first.")
        self._network = self._build()  # refuses a bad site before any board is stopped

    def find_node(self, name: str) -> int:
        index = self.site.find_node(name, str(self.site_path))
        bundle.check_sensors(self.site, index)
        return index

    def to_folder(self, index: int, board: str | None, folder: Path) -> dict[str, Any]:
        node = self.site.nodes[index]
        if not (board := board or node.board):
            raise InputError("--out needs the board's kind. Add --board, such as esp32c3.")
        profile = load_profile(board)
        install.check_folder(folder)
        profile = ram.as_found(profile, None if board != node.board else self._ram_of(node.mac))
        config, line_numbers = self._admitted(index, profile, None, str(folder), None)
        if config.get("backend") == "ulab":
            warn("this node needs a MicroPython that was built with ulab.")
        files = bundle.build_bundle(config, profile.architecture, line_numbers)
        changes = install.write_folder(folder, files)
        return {"node": node.name, "board": board, "out": str(folder), **vars(changes)}

    def to_board(self, index: int | None, port: str, board: str | None = None) -> dict[str, Any]:
        """Without an index, the board's MAC says which node it is."""
        if index is not None:
            rehearsal.request("choose", board=board or self.site.nodes[index].board)
        with stopped(port) as session:
            info = session.board
            index = self._node_with(info) if index is None else index
            remote.check_compatible(info)
            if info.ram:
                ledger.update_ledger(self.site_path, {}, ram={info.mac: info.ram})
            profile = self._profile(index, info, board)
            name, site_path = self.site.nodes[index].name, str(self.site_path.resolve())
            rehearsal.request("hang", site_path=site_path, node=name, mac=info.mac)
            config, changes = self._install(session, index, profile)
        self._remember(index, info.mac)
        identity = listen.await_start(port)
        if (identity.node, identity.config_tag) != (config["id"], config["config_tag"]):
            raise MoteflowError(f"another node than '{name}' started on {port}. Deploy it again.")
        if identity.status & SHORT_OF_MEMORY:
            short = (
                f"'{name}' is installed, but leaves Wi-Fi only {identity.system_free_bytes} bytes, "
                f"so its radio may stall. {SHORT_OF_MEMORY_ADVICE}"
            )
            if not self.force:
                raise MoteflowError(short)
            warn(short)
        if identity.status & SENSOR_FAULT:
            warn(f"the sensor of '{name}' does not answer. Check its wiring.")
        if advice := stop_advice(identity.stop_reason):
            warn(f"'{name}' has already restarted, after {identity.reset_text}. {advice}")
        started = {"boots": identity.boots, "free_heap_bytes": identity.free_bytes}
        where = {"node": name, "board": profile.name, "port": port, "mac": info.mac}
        return where | vars(changes) | started | {"system_free_bytes": identity.system_free_bytes}

    def files_for(self, index: int, info: remote.BoardInfo, ulab: str | None) -> dict[str, bytes]:
        """For a board that has the key already."""
        bundle.check_sensors(self.site, index)
        remote.check_compatible(info)
        profile = self._profile(index, info, None)
        config, line_numbers = self._admitted(index, profile, ulab, info.port, None)
        assert info.architecture
        return bundle.build_bundle(config, info.architecture, line_numbers)

    def out_of_date(self) -> list[str]:
        """The nodes whose boards hold something else than they would be given now."""
        known = ledger.read_ledger(self.site_path)
        return [
            node.name
            for index, node in enumerate(self.site.nodes)
            if (
                known[node.mac] != ledger.fingerprint(self.site, self._network, index)
                if node.mac in known
                else node.mac and self._shared_changed
            )
        ]

    def without_key(self) -> list[int]:
        """The nodes whose boards are known not to have the site's key."""
        known = ledger.Ledger(self.site_path, self.site, self._network)
        return [
            index
            for index, node in enumerate(self.site.nodes)
            if node.mac and (not self._key or known.has_other_key(node.mac))
        ]

    def _build(self) -> NetworkConfig:
        try:
            return build_network_config(self.site, self._key or bytes(KEY_BYTES))
        except InputError as error:
            raise InputError(f"{self.site_path}: {error}") from None

    def _install(
        self, session: Session, index: int, profile: Profile
    ) -> tuple[dict[str, Any], install.Changes]:
        info, inventory = session.board, session.inventory()
        config, line_numbers = self._admitted(index, profile, inventory.ulab, info.port, inventory)
        if inventory.node:
            if inventory.node["site_tag"] != config["site_tag"]:
                warn(
                    f"the board on {info.port} had another key than {self._key_path}. "
                    "It will no longer hear boards that still have that one."
                )
            tags = ("site_tag", "config_tag")
            self._shared_changed |= any(inventory.node[tag] != config[tag] for tag in tags)
        assert info.architecture
        files = bundle.build_bundle(config, info.architecture, line_numbers)
        return config, install.install(session, files, inventory)

    def _admitted(
        self, index: int, profile: Profile, ulab: str | None, port: str, held: Inventory | None
    ) -> tuple[dict[str, Any], bool]:
        """The config, and whether it keeps line numbers. No key is made for a refused node."""
        config = bundle.board_config(self.site, self._network, index, profile.name)
        if config.get("backend") == "ulab":
            check_ulab(ulab, port)
        line_numbers = self._admit(index, config, profile)
        self._need_key(held)
        return config | self._network.configs[index], line_numbers

    def _admit(self, index: int, config: dict[str, Any], profile: Profile) -> bool:
        """Refuse a node that cannot fit. Returns whether it keeps its line numbers."""
        if self.force and self._debug and not rehearsal.folder():
            return True
        name = self.site.nodes[index].name
        fit = ram.fit_of(footprint_of(config), profile, self._debug)
        if fit.spare_bytes < 0:
            refusal = ram.refusal(name, config, fit)
            if not self.force:
                raise ram.TooLarge(f"{refusal} --force deploys it all the same.")
            warn(refusal)
            lack = {"config_tag": config["config_tag"], "lack_bytes": -fit.spare_bytes}
            rehearsal.request("overfill", node=name, **lack)
        elif not fit.line_numbers:
            warn(
                f"'{name}' fits an {profile.name} only without line numbers (-O3), so it has none."
            )
        if caveat := ram.caveat(profile):
            warn(caveat)
        return fit.line_numbers

    def _need_key(self, inventory: Inventory | None) -> None:
        if self._key:
            return
        advice = "copy site.key from the folder of the site file that deployed"
        if inventory and inventory.node and not self._new_key:
            raise InputError(
                f"this board has a key, and there is no {self._key_path}. To keep the boards "
                f"together, {advice} it. To start afresh, give --new-key and deploy every node."
            )
        if self._new_key:  # first, so that a stop after it forgets no board
            ledger.Ledger(self.site_path, self.site, self._network).note_lost_key()
        self._key = create_key(self._key_path)
        self._network = self._build()
        say(f"Made the site's key, {self._key_path}. Keep it, and keep it secret.")
        if any(node.mac for node in self.site.nodes) and not self._new_key:
            warn(
                "boards that were deployed before do not have this key. Deploy them again, or "
                f"{advice} them, and repeat this command."
            )

    def _node_with(self, info: remote.BoardInfo) -> int:
        for node in self.site.nodes:
            if node.mac == info.mac:
                return self.find_node(node.name)
        raise UnknownBoard(f"the board on {info.port} ({info.mac}) is no node of this site.")

    def _profile(self, index: int, info: remote.BoardInfo, board: str | None) -> Profile:
        node = self.site.nodes[index]
        named = board or node.board
        profile = load_profile(named) if named else info.profile
        if profile.chip != info.profile.chip:
            raise InputError(
                f"node '{node.name}' is to be an {profile.name}, but the board on {info.port} is "
                f"an {info.profile.name}. Check --port, or change the node's board and its pins."
            )
        return ram.as_found(profile, info.ram or self._ram_of(info.mac))

    def _ram_of(self, mac: str | None) -> tuple[int, int] | None:
        return ledger.read_ram(self.site_path).get(mac or "")

    def _remember(self, index: int, mac: str) -> None:
        ledger.Ledger(self.site_path, self.site, self._network).note_current(index, mac)
        node = self.site.nodes[index]
        if node.mac == mac:
            return
        if node.mac:
            warn(f"'{node.name}' was the board {node.mac}. Switch that one off, or deploy to it.")
        changes: dict[str, dict[str, str | None]] = {node.name: {"mac": mac}}
        for former in self.site.nodes:
            if former.mac == mac:
                warn(f"this board was '{former.name}', which now has none.")
                changes[former.name] = {"mac": None}
        try:
            _edit_site(self.site_path, changes)
        except InputError as error:
            warn(f"{error} Or add mac = \"{mac}\" to '{node.name}' yourself.")
        self.site = load_site(self.site_path)


def _edit_site(path: Path, changes: dict[str, dict[str, str | None]]) -> None:
    text = update_nodes(read_site_text(path), changes)
    if b"\r\n" in path.read_bytes():
        text = text.replace("\n", "\r\n")
    write_file(path, text, path.stat().st_mode & 0o777)
