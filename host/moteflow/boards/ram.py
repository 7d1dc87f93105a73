"""Whether a node fits a board, whose one RAM holds the heap, the native code and Wi-Fi.

It follows what mote.board.memory does as the node starts.
"""

from dataclasses import dataclass, replace
from typing import Any

from mote.board import memory
from moteflow.boards.footprint import Footprint, footprint_of
from moteflow.errors import MoteflowError
from moteflow.site.profiles import Profile, all_profiles

_POOL_SHARE = 125 / 128  # the rest of a heap is the collector's tables
_WIFI_START_BYTES = 5000  # that a board has yet to give Wi-Fi when it is asked what it has
_MODEL_ERROR = 0.01  # of a footprint, and the holes among its objects
_NATIVE_ERROR = 0.02


class TooLarge(MoteflowError):
    """The node cannot fit its board's memory."""


@dataclass(frozen=True)
class Fit:
    profile: Profile
    held_bytes: int  # with the journal
    needed_bytes: int  # that, and room to work in and to start in
    heap_bytes: int  # that the board can give, beside the native code and Wi-Fi's reserve
    line_numbers: bool
    tracks_while_updated: bool

    @property
    def spare_bytes(self) -> int:
        return self.heap_bytes - self.needed_bytes

    @property
    def room_bytes(self) -> int:
        """For garbage, between two collections."""
        return self.heap_bytes - self.held_bytes

    @property
    def lack(self) -> str:
        basis = "" if self.profile.memory_measured else ", at a guess"
        return (
            f"{self.needed_bytes / 1000:.1f} kB of heap, where its machine code and Wi-Fi leave "
            f"{self.heap_bytes / 1000:.1f} kB{basis}"
        )


def as_found(profile: Profile, found: tuple[int, int] | None) -> Profile:
    """`found` is the free system heap and the PSRAM that a board of this kind has reported."""
    if not found:
        return profile
    system_bytes, psram_bytes = found[0] - _WIFI_START_BYTES, found[1]
    if system_bytes <= profile.system_free_bytes and not psram_bytes:
        return profile
    return replace(
        profile, system_free_bytes=system_bytes, psram_bytes=psram_bytes, memory_measured=True
    )


def heap_bytes(profile: Profile, native_bytes: int) -> int:
    """What the node's heap can be. It is 0 if even the native code would starve Wi-Fi."""
    free, first = profile.system_free_bytes, profile.first_heap_bytes
    in_system = max(native_bytes - profile.instruction_ram_bytes, 0)
    if free - in_system * (not profile.native_in_heap) < memory.RESERVE_BYTES:
        return 0
    added = profile.psram_bytes or memory.area_bytes(free, free, in_system, first)
    return int((first + added) * _POOL_SHARE) - native_bytes * profile.native_in_heap


def fit_of(node: Footprint, profile: Profile, keep_line_numbers: bool = False) -> Fit:
    """Line numbers are left out where the node would not fit with them."""
    heap = heap_bytes(profile, round(node.native_bytes * (1 + _NATIVE_ERROR)))
    held = node.heap_bytes + node.journal_bytes
    bare = round(node.heap_bytes * (1 + _MODEL_ERROR)) + node.working_bytes
    needed = bare + max(memory.JOURNAL_BYTES, memory.BRIDGE_BYTES, node.config_bytes)
    line_numbers = keep_line_numbers or needed <= heap
    saved = 0 if line_numbers else node.line_number_bytes
    updating = bare - saved + memory.BRIDGE_BYTES + memory.UPDATER_BYTES
    return Fit(profile, held - saved, needed - saved, heap, line_numbers, updating <= heap)


def most_particles(config: dict[str, Any], profile: Profile) -> int | None:
    """A round number of them with which the node would fit, if there is any."""
    fewest = 16
    if config.get("particles", 0) <= fewest:
        return None

    def spare_bytes(particles: int) -> int:
        return fit_of(footprint_of(config | {"particles": particles}), profile).spare_bytes

    most, spare = config["particles"], spare_bytes(fewest)
    lack = -spare_bytes(most)
    while spare >= 0 and lack > 0:  # memory is nearly linear in them, so this ends at once
        most = max(int(fewest + (most - fewest) * spare / (spare + lack)) // 16 * 16, fewest)
        lack = -spare_bytes(most)
    return most if spare >= 0 else None


def remedies(config: dict[str, Any], profile: Profile, fitting: list[Profile]) -> str:
    """For a node that is too large for `profile`, and would fit those."""
    most = most_particles(config, profile)
    fewer = f"fewer 'particles' ({most} would fit)" if most else "fewer 'particles' or sensors"
    names = [p.name + " (at a guess)" * (not p.memory_measured) for p in fitting]
    boards = ", ".join([*names, "any with PSRAM"])
    return f"Use {fewer} or a lower 'awake' in [tracker], or a board that fits: {boards}."


def refusal(name: str, config: dict[str, Any], fit: Fit) -> str:
    node = footprint_of(config)
    others = [profile for profile in all_profiles() if profile.name != fit.profile.name]
    fitting = [profile for profile in others if fit_of(node, profile).spare_bytes >= 0]
    return (
        f"'{name}' would not fit on an {fit.profile.name}, needing about {fit.lack}. "
        + remedies(config, fit.profile, fitting)
    )


def caveat(profile: Profile) -> str | None:
    if not profile.needs_psram or profile.psram_bytes:
        return None
    return (
        f"an {profile.name} without PSRAM is reported to load no machine code once Wi-Fi is up, "
        "and every node has some. Take one with PSRAM, or another chip."
    )
