"""Takes each board as it is plugged in, until every node has one and a gateway is attached."""

import time
from pathlib import Path

from moteflow.boards import remote
from moteflow.boards.deploy import Deployer
from moteflow.boards.key import key_path
from moteflow.boards.ram import TooLarge
from moteflow.boards.session import stopped
from moteflow.commands import flash
from moteflow.commands.setup.dialog import confirm, run_command
from moteflow.errors import MoteflowError, listed, say
from moteflow.gateway import listen, rehearsal
from moteflow.gateway.ports import find_ports, patiently

_POLL_SECONDS = 0.2
_HINT_SECONDS = 30.0
_OPENING_SECONDS = 3.0  # a port is listed before the system lets us open it


def prepare_boards(site_path: Path, firmware: Path | None, new_key: bool) -> str:
    """Returns the gateway's port."""
    deployer = Deployer(site_path, new_key and not key_path(site_path).exists())
    for node in deployer.site.nodes:
        deployer.find_node(node.name)  # refuses a sensor that no board has
    sockets = _Sockets()
    while True:
        port = sockets.next_board(deployer)
        index = _make_node(deployer, port, firmware)
        if index is None:
            continue
        node = deployer.site.nodes[index]
        say(f"This board is '{node.name}'. Write that on it.")
        if node.role == "B" and not node.position:
            say("Unplug it, and power it anywhere within the room's radio range.")
            continue
        if not node.position:
            say("Unplug it, and give it its battery. It goes with the target.")
            continue
        place = "x = {:g} m, y = {:g} m".format(*node.position)
        if node.role == "A" and not _left(deployer):
            say(f"Leave it plugged in, as the gateway. Its place is {place}.")
            return port
        say(f"Unplug it, and power it in its place: {place}.")


def _left(deployer: Deployer) -> list[int]:
    """The nodes that need a board, or the key. Class A comes last, to stay on the cable."""
    nodes = deployer.site.nodes
    left = deployer.without_key() + [index for index, node in enumerate(nodes) if not node.mac]
    return sorted(left, key=lambda index: nodes[index].role == "A")


class _Sockets:
    """Tells of each port once, until it has gone and come again."""

    def __init__(self) -> None:
        self._there_before = {port.device for port in find_ports()}
        self._told: set[str] = set()

    def next_board(self, deployer: Deployer) -> str:
        site = deployer.site
        if left := _left(deployer):
            count, node = (
                f"{len(site.nodes) - len(left) + 1} of {len(site.nodes)}",
                site.nodes[left[0]],
            )
            wanted = node.name if node.mac else None
            which = "that of '{}', which needs the key" if wanted else "one for '{}'"
            say(f"\nBoard {count}: plug in {which.format(node.name)}.")
        else:
            gateways = [site.nodes[index].name for index in site.a_nodes]
            say(f"\nPlug in a gateway, which is any of {listed(gateways)}.")
            wanted = gateways[0]
        kind = site.nodes[left[0]].board if left else None
        if port := self._new_port():
            rehearsal.request("choose", board=kind)
            return port
        rehearsal.request("plug", node=wanted)
        rehearsal.request("choose", board=kind)
        hint_at: float | None = time.monotonic() + _HINT_SECONDS
        while not (port := self._new_port()):
            time.sleep(_POLL_SECONDS)
            if hint_at and time.monotonic() > hint_at:
                hint_at = None
                say("No board yet. If one is plugged in, try another cable: some carry only power.")
        return port

    def _new_port(self) -> str | None:
        ports = [port.device for port in find_ports()]
        self._told.intersection_update(ports)
        self._there_before.intersection_update(ports)
        for port in (port for port in ports if port not in self._told):
            self._told.add(port)
            # It may be a printer or another project, which must not even be interrupted.
            question = f"Something is plugged in already, on {port}. Is it a board for this room?"
            if port not in self._there_before or confirm(question, default=False):
                return port
        return None


def _make_node(deployer: Deployer, port: str, firmware: Path | None) -> int | None:
    """The node that the board is, or has become. None if it was left alone."""
    mac, lack = _examine(port)
    if lack:
        say(lack)
        if not confirm("Erase everything on it, and install MicroPython?", default=False):
            say("It is unchanged. Unplug it.")
            return None
        flashed = run_command(flash, port=port, firmware=firmware, yes=True).data
        port, mac = flashed["port"], flashed["mac"]
    nodes, left = deployer.site.nodes, _left(deployer)
    known = [index for index, node in enumerate(nodes) if node.mac == mac]
    index = next(iter(known + [index for index in left if not nodes[index].mac]), None)
    if index is None:
        say(
            "This board is no node of this room, and every node has one. To have it take a node's "
            f"place, stop, and delete that node's mac from {deployer.site_path}."
        )
    elif known and not lack and index not in left:
        listen.await_start(port)
    else:
        name = deployer.site.nodes[index].name
        say(f"Copying the files of '{name}'...")
        if not _deploy(deployer, index, port):
            return None
        if not deployer.site.nodes[index].mac:
            raise MoteflowError(f"{deployer.site_path} has no mac for '{name}'. Add it, as above.")
    return index


def _deploy(deployer: Deployer, index: int, port: str) -> bool:
    """False if the board is too small, and the user would rather take another."""
    try:
        deployer.to_board(index, port)
    except TooLarge as refusal:
        say(f"This board is too small for class {deployer.site.nodes[index].role}: {refusal}")
        if not confirm("Use it all the same?", default=False):
            say("It has no node. Unplug it, and take a larger board, or stop and change the site.")
            return False
        deployer.force = True
        deployer.to_board(index, port)
        deployer.force = False
    return True


def _examine(port: str) -> tuple[str, str]:
    """The board's MAC, or why it must be flashed."""
    if not patiently(_OPENING_SECONDS, lambda: remote.shows_prompt(port)):
        return "", f"No MicroPython answers on {port}."
    with stopped(port) as session:
        try:
            remote.check_compatible(session.board)
        except MoteflowError:
            return "", f"MicroPython {session.board.version_text} on {port} cannot run moteflow."
    return session.board.mac, ""
