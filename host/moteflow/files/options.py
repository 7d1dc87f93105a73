"""The options that settle what a data file leaves open."""

import argparse
import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from moteflow.errors import InputError

SECONDS_PER_UNIT = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "days": 86400}

Columns = dict[str, int | str]  # by role or node: a position from 0, or a heading


@dataclass(frozen=True)
class Kind:
    """What a kind of file must and may hold, and the option that names its columns."""

    name: str
    roles: tuple[str, ...]
    optional: tuple[str, ...]
    option: str = "--columns"
    text_columns: tuple[str, ...] | None = None  # if given, every other column is read, too
    without_places: "Kind | None" = None  # what a file is that has a zone in place of x and y


@dataclass(frozen=True)
class ReaderOptions:
    """Each field is the command-line option of the same name."""

    columns: Columns = field(default_factory=dict)  # of a readings or survey file
    truth_columns: Columns = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    time_unit: str | None = None
    date_order: str | None = None  # "dmy" or "mdy"
    time_zone: ZoneInfo | None = None
    tag: str | None = None
    align: str = "start"  # for Recording.from_readings
    missing: Sequence[float] = ()
    truth_time_unit: str | None = None
    truth_from_start: bool = False
    truth_offset: float = 0.0  # seconds
    truth_scale: float = 1.0  # this and the next three apply in this order
    truth_mirror: str | None = None  # "x" or "y"
    truth_turn: float = 0.0  # degrees
    truth_origin: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        if self.truth_mirror == "none":
            object.__setattr__(self, "truth_mirror", None)
        if self.truth_mirror not in (None, "x", "y"):
            raise InputError("--truth-mirror names the axis that runs the other way: x or y.")
        if not 0 < self.truth_scale < 1e9:
            raise InputError("--truth-scale is the metres in one of its units: 0.001 for mm.")

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> "ReaderOptions":
        given = {f.name: getattr(arguments, f.name, None) for f in dataclasses.fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})


DEFAULT_OPTIONS = ReaderOptions()


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a value such as -3,4 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("reading data files (needed only when a message asks)")
    group.add_argument(
        "--columns",
        type=parse_columns,
        metavar="ROLE=COLUMN,...",
        help="which column is which, by position from 0 or by heading: time=0,node=1,value=3, "
        "or with a column for each node, time=0,door=1,desk=2",
    )
    group.add_argument("--tag", metavar="NAME", help="whose rows to read, of several tags")
    group.add_argument("--encoding", type=_encoding, help="a code page, such as cp1250")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument(
        "--missing",
        type=_number,
        action="append",
        metavar="VALUE",
        help="a value that stands for no reading, such as -100; may be repeated",
    )
    group.add_argument("--time-unit", choices=SECONDS_PER_UNIT, help="of times given as numbers")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="of dates like 01/02/2024")
    group.add_argument(
        "--time-zone", type=_zone, metavar="ZONE", help="of dates that name none (default: UTC)"
    )
    add = parser.add_argument_group("a truth from another system, in this order").add_argument
    add(
        "--truth-columns",
        type=parse_columns,
        metavar="ROLE=COLUMN,...",
        help="as --columns: time=0,x=4,y=5, or y=z if y is the height",
    )
    add("--truth-time-unit", choices=SECONDS_PER_UNIT, help="instead of --time-unit")
    add("--truth-from-start", action="store_true", help="its time 0 is the first reading's")
    add("--truth-offset", type=_number, metavar="SECONDS", help="is added to its times")
    add("--truth-scale", type=_number, metavar="FACTOR", help="to metres: 0.001 for mm")
    add("--truth-mirror", choices=("x", "y", "none"), help="the axis that runs the other way")
    add("--truth-turn", type=_number, metavar="DEGREES", help="turns it anticlockwise")
    add("--truth-origin", type=_place, metavar="X,Y", help="is then added, in metres")


def add_align_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--align",
        choices=("start", "end"),
        default="start",
        help="whether samples that come once a step open it (the default) or close it",
    )


def parse_columns(text: str) -> Columns:
    columns: Columns = {}
    for pair in text.split(","):
        role, _, column = (part.strip() for part in pair.partition("="))
        if not role or not column or role.lower() in columns:
            raise argparse.ArgumentTypeError(
                f"cannot use '{pair}'. Name each role once, as in time=0,node=1,value=3"
            )
        columns[role.lower()] = int(column) if column.isdecimal() else column
    return columns


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)) and abs(value) < 1e12:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is no usable number. Give one such as -3.7")


def _place(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError("give x and y with one comma between them, as in 3,-2.5")
    x, y = map(_number, text.split(","))
    return x, y


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"'{name}' is no encoding. Try utf-8 or cp1250") from None
    return name


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(
            f"'{name}' is no time zone. Give one such as Europe/Berlin"
        ) from None
