"""Keeps the site file and the gateway's own lines, from which `verify` makes a recording again."""

import hashlib
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

from moteflow.errors import InputError, MoteflowError
from moteflow.files.output import write_file
from moteflow.gateway import lines
from moteflow.gateway.journal import RECORD, RECORD_ANEW, JournalReader, has_journal
from moteflow.gateway.listen import Chunks
from moteflow.gateway.monitor.record import MOTES_COLUMNS, TRACK_COLUMNS
from moteflow.gateway.stream import Event
from moteflow.site import Site

LOG_FILE, SITE_FILE = "gateway.log", "recorded.toml"
LOG_FORMAT = 1

_HEADER = re.compile(rb"moteflow gateway log (\d{1,4}) by ([!-~]{1,40})\s*")
# What was written beside the log. Before there was this line, the track had these columns.
_BESIDE = re.compile(rb"site ([0-9a-f]{64}) track ([\w,]+)\s*")
_FIRST_COLUMNS = (*MOTES_COLUMNS, "state", "level", "zone")
_TIME = re.compile(rb"@(\d{1,12}\.\d{1,20}) ")
_UNPLUGGED = b"unplugged"
_LONGEST_BYTES = 1024


def site_hash(text: bytes) -> str:
    """The same after git or an editor has changed the line ends."""
    return hashlib.sha256(b"\n".join(text.splitlines())).hexdigest()


class GatewayLog:
    """Its files are made with the first row of the others, and are never behind those."""

    def __init__(
        self, folder: Path, site: Site, site_path: Path, clock: Callable[[], float] = time.time
    ) -> None:
        for path in (folder / LOG_FILE, folder / SITE_FILE):
            if path.exists():
                raise InputError(f"{path} would be lost. Give --record a new folder.")
        self._folder, self._site_text = folder, site_path.read_bytes()
        self._clock, self._heard_s = clock, 0.0
        self._journal = JournalReader(len(site.targets)) if has_journal(site) else None
        columns = (*TRACK_COLUMNS, *["target"] * any(site.targets))
        self._waiting = [
            f"moteflow gateway log {LOG_FORMAT} by {version('moteflow')}".encode(),
            f"site {site_hash(self._site_text)} track {','.join(columns)}".encode(),
        ]
        self._file: BinaryIO | None = None

    def request(self) -> bytes:
        """Earlier firmware knows only the first byte."""
        if not self._journal:
            return lines.ASK_WITH_READINGS
        return lines.ASK_WITH_READINGS + (RECORD if self._journal.knows_state else RECORD_ANEW)

    def heard_s(self) -> float:
        """The stream's clock: when the last identity came, as the log has it."""
        return self._heard_s

    def note(self, chunks: Chunks) -> Chunks:
        """The same bytes, a line at a time."""
        reader, rest = lines.LineReader(), b""
        with closing(chunks):
            for chunk in chunks:
                *whole, rest = (rest + (chunk or b"")).split(b"\n")
                rest = rest[-_LONGEST_BYTES:]
                if chunk is None and self._waiting[-1:] != [_UNPLUGGED]:
                    self._waiting.append(_UNPLUGGED)
                for text in whole:
                    for line in reader.feed(text + b"\n"):
                        self._keep(line, text[max(text.find(b"$MF"), 0) :].strip())
                    yield text + b"\n"
                if not whole:
                    yield None if chunk is None else b""

    def take(self, event: Event) -> None:
        if event["type"] not in ("estimate", "reading"):
            return
        try:
            if not self._file:
                write_file(self._folder / SITE_FILE, self._site_text)
                self._file = open(self._folder / LOG_FILE, "xb", buffering=0)
            self._file.write(b"".join(text + b"\n" for text in self._waiting))
        except OSError as error:
            raise MoteflowError(
                f"cannot write {self._folder / LOG_FILE}: {error.strerror}. "
                "The recording so far is kept."
            ) from None
        self._waiting.clear()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _keep(self, line: lines.Line, text: bytes) -> None:
        if isinstance(line, lines.Identity):
            self._heard_s = round(self._clock(), 4)
            self._waiting.append(b"@%.4f %s" % (self._heard_s, text))
        elif isinstance(line, lines.Estimate | lines.Reading | lines.JournalPart):
            self._waiting.append(text)
        if isinstance(line, lines.JournalPart) and self._journal:
            self._journal.take(line)


class LoggedChunks:
    """Gives a log's lines as the port gave them, and `heard_s` as the clock stood."""

    def __init__(self, path: Path) -> None:
        self._path, self._heard_s = path, 0.0
        with open(path, "rb") as file:
            header = _HEADER.fullmatch(file.readline(_LONGEST_BYTES))
            beside = _BESIDE.fullmatch(file.readline(_LONGEST_BYTES))
        if not header:
            raise InputError(f"{path} is not as monitor wrote it. Use a copy that was not edited.")
        if int(header[1]) > LOG_FORMAT:
            raise InputError(
                f"{path} has format {int(header[1])}, which is newer. Upgrade moteflow."
            )
        self.release = header[2].decode()
        self.is_of_this_release = bool(beside) and self.release == version("moteflow")
        self.site_hash = beside[1].decode() if beside else None
        self.track_columns = tuple(beside[2].decode().split(",")) if beside else _FIRST_COLUMNS

    def heard_s(self) -> float:
        return self._heard_s

    def __iter__(self) -> Iterator[bytes | None]:
        with open(self._path, "rb") as file:
            for text in file:
                if stamp := _TIME.match(text):
                    self._heard_s = float(stamp[1])
                yield None if text.strip() == _UNPLUGGED else text
