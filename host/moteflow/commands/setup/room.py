"""Asks for a room, and makes a site file of the one that `init` writes."""

import math
import re
from functools import partial
from typing import Any

import tomlkit

from moteflow.commands.init import starting_site
from moteflow.commands.setup.dialog import ask
from moteflow.errors import InputError, say
from moteflow.site.schema import apply_rule, number, text

Point = tuple[float, float]

_FEWEST_BOARDS, _MOST_BOARDS = 4, 17  # with the tag
_NAMES = ("door", "desk", "shelf", "window")
_FROM_WALL_M = 0.2
_LEAST_APART_M = 0.3
_TAG = "tag"
_HEADING = "# After a change here, `moteflow setup` sends it to the boards.\n"


def ask_for_site(name: str) -> str:
    """The text of a site that tracks a tag by radio strength."""
    say("Enter takes the answer in brackets. Ctrl-C stops at any time.")
    size_m = ask("The room's width and depth, in metres:", _read_size, "6 x 4")
    boards = ask("How many boards, the tag included?", _read_count, "5")
    height_m = ask("At what height will the tag be carried, in metres?", _read_height, "1")
    say(
        "Stand in a corner: x runs along the width to your right, and y ahead. Nodes do best\n"
        "spread round the walls, clear of metal. Give a height after y if it is not the tag's."
    )
    nodes: dict[str, list[float]] = {}
    for index, (x, y) in enumerate(_round_the_walls(size_m, boards - 1)):
        usual = _NAMES[index] if index < len(_NAMES) else f"node{index + 1}"
        node = ask(f"Name of node {index + 1}:", partial(_read_name, nodes), usual)
        read = partial(_read_place, nodes, size_m, height_m)
        nodes[node] = ask(f"Where is '{node}', as x y?", read, f"{x:g} {y:g}")
    return _site_text(name, size_m, height_m, nodes)


def _numbers(answer: str, counts: tuple[int, ...], example: str) -> list[float]:
    words = re.sub(r"[x×*;]|by|m|,\s", " ", answer.lower()).split()
    if len(words) == 1 and 1 not in counts:
        words = words[0].split(",")
    try:
        values = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        values = []
    if len(values) not in counts:
        raise InputError(f"Write it like {example}")
    return values


def _read_size(answer: str) -> Point:
    sides = _numbers(answer, (2,), "6 x 4.5")
    width_m, depth_m = (apply_rule(number(1, 100), side, "A side in metres") for side in sides)
    return width_m, depth_m


def _read_count(answer: str) -> int:
    if not (re.fullmatch("[0-9]{1,4}", answer) and _FEWEST_BOARDS <= int(answer) <= _MOST_BOARDS):
        raise InputError(
            f"Give {_FEWEST_BOARDS} to {_MOST_BOARDS}. For another number, or to track by light, "
            "write the site first: 'moteflow init' starts one."
        )
    return int(answer)


def _read_height(answer: str) -> float:
    return _height(_numbers(answer, (1,), "1.2")[0])


def _height(value: float) -> float:
    return float(apply_rule(number(0, 20), value, "A height in metres"))


def _read_name(nodes: dict[str, list[float]], answer: str) -> str:
    name: str = apply_rule(text, answer, "The name")
    if name.casefold() in (taken.casefold() for taken in (*nodes, _TAG)):
        raise InputError(f"'{name}' is taken. Give another name.")
    return name


def _read_place(
    nodes: dict[str, list[float]], size_m: Point, height_m: float, answer: str
) -> list[float]:
    x, y, *height = _numbers(answer, (2, 3), "0.2 3.8")
    if not (0 <= x <= size_m[0] and 0 <= y <= size_m[1]):
        raise InputError("That is outside the room: x goes to {:g}, and y to {:g}.".format(*size_m))
    for name, place in nodes.items():
        if math.dist(place[:2], (x, y)) < _LEAST_APART_M:
            raise InputError(f"'{name}' is there already. Give another place.")
    return [x, y, _height(height[0]) if height else height_m]


def _round_the_walls(size_m: Point, count: int) -> list[Point]:
    """The corners, and then the middle of the longest gap, again and again."""
    near, (right, far) = _FROM_WALL_M, (side - _FROM_WALL_M for side in size_m)
    ring = [(near, near), (right, near), (right, far), (near, far)]
    while len(ring) < count:
        after = max(range(len(ring)), key=lambda i: math.dist(ring[i - 1], ring[i]))
        x, y = ((a + b) / 2 for a, b in zip(ring[after - 1], ring[after]))
        ring.insert(after or len(ring), (x, y))
    return [(round(x, 2), round(y, 2)) for x, y in ring[:count]]


def _site_text(name: str, size_m: Point, height_m: float, nodes: dict[str, list[float]]) -> str:
    site: Any = tomlkit.parse(starting_site("rssi"))
    site["name"] = name if name.strip() and name.isprintable() else "room"
    site["area"]["x"], site["area"]["y"] = ([0.0, side] for side in size_m)
    site["target"]["height"] = height_m
    del site["node"][:-1]  # the tag stays
    for index, (node, position) in enumerate(nodes.items()):
        table = tomlkit.table()
        table.update({"name": node, "class": "AB"[index % 2], "position": position})
        site["node"].insert(index, table.add("sensor", "rssi").add(tomlkit.nl()))
    return _HEADING + tomlkit.dumps(site).partition("\n")[2]  # in place of the example's
