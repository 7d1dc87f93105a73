"""Node names in files: finding the sensor that a cell means, and writing a name safely."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from moteflow.errors import InputError
from moteflow.site import Site
from moteflow.site.schema import suggestion

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _guarded(text: str) -> str:
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def unguarded(cell: str) -> str:
    return cell[1:] if _guarded(cell[1:]) == cell else cell


def text_cell(text: str) -> str:
    """Text as a finished CSV cell, which a spreadsheet will not run and our reader reads back."""
    text = _guarded(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _plain(text: str) -> str:
    """Without the full-width letters or the closing full stop that typing may add."""
    return _folded(unicodedata.normalize("NFKC", text)).rstrip(".")


def _mac_digits(text: str) -> str:
    parts = re.split("[:-]", text.lower())
    if len(parts) == 6:
        return "".join(part.zfill(2) for part in parts)
    return re.sub("[-:. ']", "", text.lower())


def identity(name: str) -> str:
    """The same for every spelling of a name or a MAC."""
    digits = _mac_digits(name)
    return digits if re.fullmatch("[0-9a-f]{12}", digits) else _plain(name)


class SensorNames:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.labels = labels = [sensor.label for sensor in site.sensors]
        self.ranges = [i for i, sensor in enumerate(site.sensors) if sensor.is_length]
        self.kinds = [sensor.kind for sensor in site.sensors]
        self._by_name = {_folded(label): i for i, label in enumerate(labels)}
        self._by_name |= {_folded(_guarded(label)): i for i, label in enumerate(labels)}
        self._node_by_mac = {_mac_digits(n.mac): i for i, n in enumerate(site.nodes) if n.mac}

    def find(self, cell: str) -> int | None:
        """The index in Site.sensors of the sensor with this label, or of the node with this MAC."""
        named = self._named(cell)
        if named is not None:
            return named
        sensors = self._sensors_of(cell)
        return sensors[0] if sensors and len(sensors) == 1 else None

    def columns_in(
        self, columns: Iterable[int], rows: list[list[str]], most: bool = False
    ) -> list[int]:
        """Those that name a node in any row, or in `most`: a node may be called "1"."""
        least = len(rows) // 2 + 1 if most else 1
        return [
            column
            for column in columns
            if sum(self.find(row[column]) is not None for row in rows if row[column:]) >= least
        ]

    def is_meant_as_node(self, heading: str, absent: list[str]) -> bool:
        """Whether a heading that `find` does not know is a MAC, a node without a usable sensor,
        or a misspelling of one of the absent."""
        if self._sensors_of(heading) is not None:
            return True
        is_mac = bool(re.fullmatch("[0-9a-f]{12}", _mac_digits(heading)))
        return is_mac or bool(get_close_matches(_folded(heading), map(_folded, absent), 1, 0.65))

    def explain(self, cell: str) -> str:
        """Why `find` found nothing, and what to do."""
        labels = [sensor.label for sensor in self.site.sensors]
        sensors = self._sensors_of(cell)
        if not cell:
            return "the cell is empty"
        if sensors:
            return "it has two sensors, so write " + " or ".join(f"'{labels[i]}'" for i in sensors)
        if sensors is not None:
            return "the site gives that node no sensor"
        if cell.zfill(12) in self._node_by_mac or re.fullmatch(r"[\d.,]+E\+\d+", cell):
            return "a spreadsheet seems to have read a MAC as a number, so import it as text"
        if re.fullmatch("[0-9a-f]{12}", _mac_digits(cell)):
            return "no node in the site has that mac"
        if not cell.isascii():
            return "if it is spelt as in the site, name the file's code page with --encoding"
        return suggestion(cell, labels, "") or "add it to the site, or correct the name"

    def _named(self, cell: str) -> int | None:
        return self._by_name.get(_folded(cell), self._by_name.get(_plain(cell)))

    def _sensors_of(self, cell: str) -> list[int] | None:
        node = self.site.node_index(cell)
        if node is None:
            node = self._node_by_mac.get(_mac_digits(cell))
        return None if node is None else self.site.sensors_of(node)


class NodeNames(SensorNames):
    """For links, which any node can send and hear, whatever it senses."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.labels = [node.name for node in site.nodes]
        self.ranges, self.kinds = [], ["link"] * len(site.nodes)
        spellings = [(s.label, s.node) for s in site.sensors if s.by_radio]
        spellings += [(node.name, i) for i, node in enumerate(site.nodes)]
        self._by_name = {_folded(form(n)): i for form in (_guarded, str) for n, i in spellings}

    def find(self, cell: str) -> int | None:
        """The index in Site.nodes of the node with this name or MAC."""
        named = self._named(cell)
        return self._node_by_mac.get(_mac_digits(cell)) if named is None else named


class ZoneNames(SensorNames):
    def __init__(self, site: Site) -> None:
        if not site.zones:
            raise InputError("it names zones, and the site has none. Add each as a [[zone]].")
        super().__init__(site)
        self.labels = labels = [zone.name for zone in site.zones]
        self._by_name = {_folded(f(n)): i for f in (_guarded, str) for i, n in enumerate(labels)}

    def find(self, cell: str) -> int | None:
        """The index in Site.zones."""
        return self._named(cell)

    def explain(self, cell: str) -> str:
        if not cell:
            return "the cell is empty"
        return suggestion(cell, self.labels, "") or "add it as a [[zone]], or correct the name"
