"""What a column's heading says: its role, its unit, or the node that it stands for."""

import re

from moteflow.files.names import SensorNames
from moteflow.files.numbers import METRES_PER_UNIT, looks_numeric
from moteflow.files.text import split_cells
from moteflow.files.times import TIME_UNITS

# A role's own name is the best heading for it, then one of the first list, then of the second.
SYNONYMS = {
    "time": (
        "timestamp datetime epoch epochtime unixtime unixtimestamp t ts",
        "elapsed elapsedtime uptime seconds millis micros date",
    ),
    "node": (
        "nodename nodeid sensor sensorname sensorid receiver mote anchor mac macaddress",
        "device deviceid station address name id rx to",
    ),
    "sender": ("sendername senderid sendermac transmitter tx from source src", ""),
    "value": (
        "rssi rss dbm lux illuminance reading measurement",
        "val signal signalstrength light level range distance bearing",
    ),
    "x": (
        "posx xpos positionx xposition truex xtrue",
        "posepositionx fieldposepositionx fieldposeposepositionx",
    ),
    "y": (
        "posy ypos positiony yposition truey ytrue",
        "posepositiony fieldposepositiony fieldposeposepositiony",
    ),
    "zone": ("zonename room roomname", ""),
    "count": ("packets samples", ""),
    "date": ("", ""),
    "tag": ("", ""),  # tags.py goes by the cells as well
}
NAMING_ROLES = ("node", "sender", "zone", "tag")  # their cells are text
DEGREES = ("deg", "degrees", "°")

_UNITS = {*TIME_UNITS, *METRES_PER_UNIT, *DEGREES, "dbm", "db", "lux", "lx", "rssi", "rad", "utc"}
_NO_UNIT = re.compile(r"[-\u2010-\u2015\u2212_=.:/?*# ]*|n/?a|none|units?|text|string|float|int")


def split_headings(line: str, delimiter: str, width: int) -> list[str]:
    """Where spaces part the columns, they may also stand within a heading, as in "x [m]"."""
    if delimiter != " " or '"' in line:
        return split_cells(line, delimiter)
    with_units = re.findall(r"\S+(?:\s+(?:\[[^][]*\]|\([^()]*\))(?!\S))?", line)
    splits = line.split(), with_units, re.split(r"\s{2,}|\t", line.strip())
    return next((headings for headings in splits if len(headings) == width), with_units)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits "RSSI (dBm)", "x [cm]", "time_ms", "timeMs" and "t/s"."""
    heading = heading[:200].rstrip(":* ")
    if bracketed := re.fullmatch(r"(.*?\S)\s*[(\[](.*)[)\]]", heading):
        return bracketed[1], bracketed[2].strip().lower()
    suffixed = re.fullmatch(
        r"(.+?)(?:[\s_/.,-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z]))([^\W_]+)", heading
    )
    if suffixed and suffixed[2].lower() in _UNITS:
        return suffixed[1], suffixed[2].lower()
    return heading, heading.lower() if heading.lower() in ("millis", "micros") else ""


def key_of(heading: str) -> str:
    """The heading without its unit, case and punctuation."""
    return re.sub(r"[\W_]", "", name_and_unit(heading)[0].casefold())


def wide_name(heading: str, names: SensorNames) -> str:
    """The node that a column of a wide file stands for."""
    if names.find(heading) is not None:
        return heading
    return re.sub(r"(?i)^(rssi|lux)[\s_:.-]+", "", name_and_unit(heading)[0])


def units_in(row: list[str]) -> list[str] | None:
    """Each column's unit or "", if the row has units, dashes or a rule and is not data."""
    units = [cell.strip("()[] ").lower() for cell in row]
    units = ["" if _NO_UNIT.fullmatch(unit) else unit for unit in units]
    is_known = [unit in _UNITS for unit in units if unit]
    if any(map(looks_numeric, row)) or is_known and not any(is_known):
        return None
    return units
