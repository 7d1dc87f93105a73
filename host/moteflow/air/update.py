"""Updates a site's nodes through the gateway.

FIND    Wake the nodes, and find a route to each. Any node but a tag can relay.
STAGE   Send each a pack, from which it makes update/ and air/back/, which restores the old files.
SWITCH  After a countdown, each swaps as for a cable, and runs under on_board/probation.py.
KEEP    Once the computer has heard a node track for some steps, one rename makes it final.
"""

import secrets
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from moteflow.air import switch
from moteflow.air.channel import Channel, Operation, Peer, Refused, Silent
from moteflow.air.roll import Roll
from moteflow.air.staging import Staging, run_in_turns, stage
from moteflow.boards.deploy import Deployer
from moteflow.boards.key import existing_key
from moteflow.boards.ledger import Ledger, read_ledger
from moteflow.boards.remote import BoardInfo
from moteflow.errors import MoteflowError, listed, say
from moteflow.gateway.cable import Cable
from moteflow.node_config import build_network_config

_SWITCHES = 3  # a node that misses one gets the next
_CALLS = 4  # before each, for nodes whose staging was interrupted
_PROOF_STEPS, _LONGEST_PROOF_S = 4, 30.0  # of tracking, before a new node is kept
_LAST_CHANCE_S = 30.0  # for a node that would otherwise go back to another channel
_REPEAT = "Run the same command again to catch it up."


@dataclass(frozen=True)
class AirReport:
    """Each node is in one of these, by name. The last two say why, and what to do."""

    updated: list[str]
    unchanged: list[str]
    behind: dict[str, str]
    needs_cable: dict[str, str]


class _CalledOff(Exception):
    """All nodes stay as they were, for this reason."""


def _to_stderr(name: str, news: str) -> None:
    say(f"{name}: {news}")


def update_over_air(
    deployer: Deployer,
    cable: Cable,
    show: Callable[[str, str], None] = _to_stderr,
    entropy: Callable[[int], bytes] = secrets.token_bytes,
) -> AirReport:
    """`show` is told each node's progress, with its name. The ledger is kept as it goes."""
    key = existing_key(deployer.site_path)
    return _Update(deployer, key, Channel(cable, key, entropy), show).run()


class _Update:
    def __init__(
        self, deployer: Deployer, key: bytes, channel: Channel, show: Callable[[str, str], None]
    ) -> None:
        self._deployer, self._key, self._channel, self._site = deployer, key, channel, deployer.site
        network = build_network_config(self._site, key)
        self._ledger = Ledger(deployer.site_path, self._site, network)
        self._configs = network.configs
        self._names = [node.name for node in self._site.nodes]
        self._show = lambda index, news: show(self._names[index], news)
        self._roll = Roll(channel, self._site)
        self._changes_channel = self._roll.gateway.channel != self._site.radio.channel
        steps = network.timeline.lead_in_steps + 2 + _PROOF_STEPS
        self._proof_s = min(steps * self._site.step_ms / 1000, _LONGEST_PROOF_S)
        self._seen: dict[int, str] = {}  # MACs
        self._kept: set[int] = set()
        self._current: set[int] = set()  # by their own word
        self._files: dict[int, dict[str, bytes]] = {}
        self._refusals: dict[int, str] = {}
        self._unfit: list[str] = []  # those of them that the computer itself has refused
        self._most_files = 0  # that a node has staged
        self._patience_s = 0.0  # of the next call

    def run(self) -> AirReport:
        reason = ""
        try:
            for switches_left in range(_SWITCHES, -1, -1):
                staged = self._stage_all()
                if self._unfit:
                    raise _CalledOff(
                        f"{listed(self._unfit)} cannot run the site, and would be left out, so no "
                        "node has switched."
                    )
                if not staged or not switches_left:
                    break
                self._switch(staged)
        except _CalledOff as called_off:
            reason = str(called_off)
        return self._report(reason)

    def _call(self) -> dict[int, Peer]:
        # On a new channel there may be nodes from an earlier try.
        wanted = self._seen if self._seen and not self._changes_channel else range(len(self._names))
        peers = self._roll.call(wanted, self._patience_s)
        self._patience_s = 0.0
        if self._roll.gateway not in peers.values():
            raise MoteflowError(
                f"the attached board ({self._roll.gateway.mac.hex(':')}) is no node of this site. "
                "Plug in one that is."
            )
        self._seen |= {index: peer.mac.hex(":") for index, peer in peers.items()}
        return peers

    def _stage_all(self) -> dict[int, Peer]:
        staged: dict[int, Peer] = {}
        for _ in range(_CALLS):
            peers = self._call()
            staged = {i: p for i, p in peers.items() if i in staged and p.nonce == staged[i].nonce}
            settled = self._current | self._refusals.keys() | staged.keys()
            left = {index: peer for index, peer in peers.items() if index not in settled}
            states = switch.states_of(self._channel, left)
            if stragglers := [index for index, state in states.items() if state.on_probation]:
                self._judge(stragglers)
                continue
            stagings = {index: self._staging(index, peer) for index, peer in left.items()}
            endings = run_in_turns(self._channel, stagings)
            for index, ending in endings.items():
                if isinstance(ending, int) and ending:
                    staged[index], self._most_files = left[index], max(ending, self._most_files)
                self._note(index, left[index], ending)
            if not any(isinstance(ending, Silent) for ending in endings.values()):
                break
        return staged

    def _staging(self, index: int, peer: Peer) -> Staging:
        def files_for(board: BoardInfo, ulab: str | None) -> dict[str, bytes]:
            if index not in self._files:
                self._files[index] = self._deployer.files_for(index, board, ulab)
            return self._files[index]

        show = partial(self._show, index)
        name, needs_ulab = self._names[index], self._configs[index].get("backend") == "ulab"
        return stage(self._channel, peer, name, files_for, needs_ulab, self._key, show)

    def _note(self, index: int, peer: Peer, ending: int | MoteflowError) -> None:
        if isinstance(ending, Silent):
            self._roll.distrust(peer)
            self._show(index, str(ending))
        elif isinstance(ending, Refused):
            self._refusals[index] = f"it could not take the update: {ending}."
        elif isinstance(ending, MoteflowError):
            self._refusals[index] = str(ending)
            self._unfit.append(self._names[index])
        elif ending:
            self._ledger.note_different(index, peer.mac.hex(":"), peer.channel)
        else:
            self._current.add(index)
            self._ledger.note_current(index, peer.mac.hex(":"))
            self._show(index, "updated" if index in self._kept else "up to date")

    def _switch(self, staged: dict[int, Peer]) -> None:
        ready, round_s = self._timed_round(staged)
        stranded = [
            node.name
            for index, node in enumerate(self._site.nodes)
            if node.mac and index not in ready
            if self._site.radio.channel not in self._ledger.channels_of(node.mac)
        ]
        if self._changes_channel and stranded:
            raise _CalledOff(
                f"the new channel would leave {listed(stranded)} out of reach, so no node has "
                "switched. Switch them on, or deploy them by cable, and run this again."
            )
        for index in ready:
            self._show(index, "switching")
        switch.restart_together(self._channel, ready.values(), Operation.SWITCH, round_s)
        self._judge(ready.keys())

    def _judge(self, switched: Collection[int]) -> None:
        states = switch.await_return(
            self._channel, self._roll, switched, self._proof_s, self._most_files
        )
        new = {index: state.peer for index, state in states.items() if state.on_probation}
        if reason := self._objection(switched, states):
            new, round_s = self._timed_round(new)
            switch.restart_together(self._channel, new.values(), Operation.GO_BACK, round_s)
            raise _CalledOff(reason)
        # The furthest first, and the gateway last. If this is cut short, those that go back to
        # their old channel take their relays and the gateway along, and can be reached again.
        gateway = self._roll.gateway.mac
        for index in sorted(new, key=lambda i: (new[i].mac == gateway, -len(new[i].relays))):
            self._keep(index, new[index])

    def _keep(self, index: int, peer: Peer) -> None:
        mac = peer.mac.hex(":")
        self._ledger.note_undecided(mac, peer.channel)
        self._kept.add(index)
        try:
            self._channel.ask(peer, Operation.KEEP)
            self._ledger.note_unknown(mac, peer.channel)
        except (Silent, Refused):  # if it returns, the next call finds it still on probation
            self._patience_s = _LAST_CHANCE_S if self._changes_channel else 0.0

    def _objection(self, switched: Collection[int], states: dict[int, switch.State]) -> str:
        if failed := [self._names[i] for i, state in states.items() if state.could_not_start]:
            return (
                f"{listed(failed)} could not start with the update, so all went back. Run "
                "'moteflow check'; a deploy by cable shows the error."
            )
        lost = [self._names[index] for index in switched if index not in states]
        if lost and (self._changes_channel or 2 * len(lost) >= len(switched)):
            return (
                f"{listed(lost)} could not be heard after the switch, so all go back within two "
                "minutes. Check their power and [radio], and run this again."
            )
        return ""

    def _timed_round(self, peers: dict[int, Peer]) -> tuple[dict[int, Peer], float]:
        """Those that still answer, and how long it takes to ask them all."""
        began_s = self._channel.now_s()
        answered = switch.states_of(self._channel, peers)
        return {index: peers[index] for index in answered}, self._channel.now_s() - began_s

    def _report(self, called_off: str) -> AirReport:
        report = AirReport([], [], {}, {})
        for index, name in enumerate(self._names):
            if index in self._current:
                (report.updated if index in self._kept else report.unchanged).append(name)
            elif index in self._refusals:
                report.needs_cable[name] = self._refusals[index]
            elif index in self._seen and called_off:
                report.behind[name] = called_off
            elif obstacle := self._obstacle(index):
                report.needs_cable[name] = f"{obstacle}. Plug it in, and deploy it with --node."
            elif index in self._seen:
                report.behind[name] = f"it stopped answering. {_REPEAT}"
            elif self._site.nodes[index].mac not in read_ledger(self._deployer.site_path):
                report.behind[name] = (
                    f"it is off, or out of range. {_REPEAT} If it stays silent, it may have "
                    "another key or channel, or too old a firmware, and needs a cable."
                )
            else:
                report.behind[name] = f"it is off, or out of range. {_REPEAT}"
        return report

    def _obstacle(self, index: int) -> str | None:
        mac = self._seen.get(index) or self._site.nodes[index].mac
        if not mac:
            return "the site knows no board for it"
        return self._ledger.air_obstacle(mac, self._roll.gateway.channel)
