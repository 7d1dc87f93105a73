"""The lines that a node prints, picked out of whatever else is on the serial port."""

import base64
import re
import zlib
from dataclasses import dataclass, replace
from itertools import takewhile

from moteflow.errors import MoteflowError
from moteflow.gateway.restarts import cause_text
from moteflow.paths import package_folder

LINE_FORMAT = 1
ASK, ASK_WITH_READINGS = b"?", b"!"
SENSOR_FAULT, OUT_OF_STEP, LATE, ALONE, SHORT_OF_MEMORY = 1, 2, 4, 8, 16  # bits of a status

_LINE = re.compile(
    rb"\$(MF(\d{1,4}) ([A-Z])((?: [-\w]{1,40})*|(?<=[AJP]) [\w+/=]{1,340}))\*([0-9a-f]{8})"
)
# A chip's own notices may follow a log prefix, as in "E BOD: Brownout detector was triggered".
_CRASH = re.compile(
    rb"(^(\w+Error|Exception|StopIteration)\b|Guru Meditation|Brownout detector|Task watchdog got)"
    rb"[ -~]{0,160}"
)
_TRACEBACK_ENTRY = re.compile(rb'^  File "([\w./]{1,200})", line (\d{1,6})')
_INTEGER = re.compile(r"-?\d+")
_LONGEST_BYTES = 1024


@dataclass(frozen=True)
class Identity:
    node: int
    config_tag: int
    boots: int
    reset_cause: int
    status: int
    free_bytes: int
    era: int
    step: int
    phase_ms: int
    # Earlier firmware does not send these.
    stop_reason: int = 0
    radio_started: int = 1
    air_format: int = 0  # of the frames by which it lets a computer reach the other nodes
    system_free_bytes: int | None = None  # what Wi-Fi can still draw on
    sent_full_frame: int = 1

    @property
    def reset_text(self) -> str:
        return cause_text(self.reset_cause, self.stop_reason)


@dataclass(frozen=True)
class Estimate:
    era: int
    step: int
    x: int
    y: int
    xx: int
    yx: int
    yy: int
    heard: int
    in_step: int
    levels: tuple[int, ...] = ()  # an offset and a gain for each of NetworkConfig.levels


@dataclass(frozen=True)
class Reading:
    era: int
    step: int
    sensor: int
    reading: int


@dataclass(frozen=True)
class Health:
    node: int
    age_ms: int
    frames: int
    lost: int
    boots: int
    status: int


@dataclass(frozen=True)
class Counter:
    name: str
    count: int


@dataclass(frozen=True)
class Answer:
    """A node's sealed answer to a command over the air."""

    frame: bytes


@dataclass(frozen=True)
class JournalPart:
    data: bytes


@dataclass(frozen=True)
class AppReport:
    node: int
    report: bytes


@dataclass(frozen=True)
class Crash:
    """The last line of a traceback, or a chip's own last words."""

    text: str
    # Of the traceback's innermost call.
    file: str | None = None
    line: int | None = None

    @property
    def summary(self) -> str:
        place = ", line ".join(str(part) for part in (self.file, self.line) if part)
        return self.text.rstrip(". ") + (f" (in {place})" if place else "")


Line = Identity | Estimate | Reading | Health | Counter | Answer | JournalPart | AppReport | Crash
_NUMERIC: dict[str, type] = {"I": Identity, "E": Estimate, "R": Reading, "H": Health}


def _place_in(text: bytes) -> tuple[str, int | None] | None:
    """The source file and line, if this is an entry of a traceback."""
    entry = _TRACEBACK_ENTRY.match(text)
    if not entry:
        return None
    file, line = entry[1].decode(), int(entry[2])
    if file.partition(".")[0] == "mote":  # a compiled module goes by its dotted name
        file = file.replace(".", "/")
        file += "/__init__.py" if (package_folder("mote").parent / file).is_dir() else ".py"
    return file, line if line > 1 else None  # without line numbers, every entry says 1


def app_line(node: int, report: bytes) -> bytes:
    """As a gateway prints it."""
    body = b"MF%d P %s" % (LINE_FORMAT, base64.b64encode(node.to_bytes(2, "little") + report))
    return b"$%s*%08x\n" % (body, zlib.crc32(body))


class LineReader:
    def __init__(self) -> None:
        self.damaged = 0
        self._rest = b""
        self._place: tuple[str, int | None] | None = None  # named by the line before

    def feed(self, data: bytes | None) -> list[Line]:
        *whole, rest = (self._rest + (data or b"")).split(b"\n")
        self._rest = rest[-_LONGEST_BYTES:]
        return [line for line in map(self._parse, whole) if line]

    def _parse(self, text: bytes) -> Line | None:
        place, self._place = self._place, _place_in(text)
        match = _LINE.search(text)
        if not match or zlib.crc32(match[1]) != int(match[5], 16):
            self.damaged += b"$MF" in text
            crash = _CRASH.search(text)
            return Crash(crash[0].decode(), *place or ()) if crash else None
        if int(match[2]) != LINE_FORMAT:
            raise MoteflowError(
                f"the board speaks line format {int(match[2])}, and this moteflow {LINE_FORMAT}. "
                "Deploy the board again, or use the moteflow that deployed it."
            )
        kind, words = match[3].decode(), match[4].decode().split()
        try:
            if kind == "C":
                return Counter(words[0], int(words[1]))
            if kind == "A":
                return Answer(base64.b64decode(words[0]))
            if kind == "J":
                return JournalPart(base64.b64decode(words[0]))
            if kind == "P":
                data = base64.b64decode(words[0])
                return AppReport(int.from_bytes(data[:2], "little"), data[2:])
            if kind not in _NUMERIC:
                return None  # a later release may add kinds, and fields at the end
            fields = len(_NUMERIC[kind].__annotations__)
            if kind == "E":
                fixed, rest = words[: fields - 1], words[fields - 1 :]
                levels = tuple(map(int, takewhile(_INTEGER.fullmatch, rest)))
                return replace(_NUMERIC[kind](*map(int, fixed)), levels=levels)
            return _NUMERIC[kind](*map(int, words[:fields]))
        except (IndexError, TypeError, ValueError):
            self.damaged += 1
            return None
