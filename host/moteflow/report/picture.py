"""A still picture of a run, as an SVG file that needs no script."""

import math
import re
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np

from moteflow.records import CHI_SQUARE_95, Track, Truth
from moteflow.report.page import asset
from moteflow.report.room import room_data
from moteflow.site import Site
from moteflow.site.sensing import Floats

_WIDTH_PX, _TALLEST_ROOM_PX = 760, 520
_MARGIN_PX, _HEADING_PX, _FOOT_PX = 32, 52, 48
_MOST_POINTS = 5000
_MOST_LABELS = 40

ToPixels = Callable[[Any], Floats]


def room_picture(site: Site, track: Track, truth: Truth | None) -> str:
    room = room_data(site)
    low, high = np.array(room["view"]).T
    size_m = high - low
    scale = min((_WIDTH_PX - 2 * _MARGIN_PX) / size_m[0], _TALLEST_ROOM_PX / size_m[1])
    height = round(_HEADING_PX + size_m[1] * scale + _FOOT_PX)
    origin = np.array([(_WIDTH_PX - size_m[0] * scale) / 2, height - _FOOT_PX])

    def pixels(xy: Any) -> Floats:
        return np.round(origin + (np.asarray(xy) - low) * [scale, -scale], 1)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH_PX}" height="{height}" '
        f'viewBox="0 0 {_WIDTH_PX} {height}" role="img">',
        f"<title>The track through {escape(site.name)}</title><style>{_style()}</style>",
        '<g class="room"><rect width="100%" height="100%" rx="10" fill="#fff"/>',
        *_plan(room, pixels, scale),
        _path("line track", pixels(_thinned(track.xy)), ' style="stroke-width:1.5"'),
        _path("line truth", pixels(_thinned(truth.xy))) if truth else "",
        *_last_estimate(track, pixels, scale),
        *_nodes(room, pixels),
        *_captions(site, track, truth, height),
        "</g></svg>\n",
    ]
    return "\n".join(filter(None, parts))


def _style() -> str:
    """The light colours of room.css, written out, since few SVG viewers know variables."""
    css = asset("room.css")
    colours = dict(reversed(re.findall(r"(--\w+): (#\w+)", css)))
    rules = css[css.index(".room {") :] + ".room .heading { font-size: 16px; fill: var(--ink); }"
    return " ".join(re.sub(r"var\((--\w+)\)", lambda name: colours[name[1]], rules).split())


def _thinned(xy: Floats) -> Floats:
    return xy[:: max(1, -(-len(xy) // _MOST_POINTS))]


def _path(style: str, points: Floats, more: str = "") -> str:
    return f'<polyline class="{style}" points="{_joined(points)}"{more}/>'


def _polygon(points: Floats, more: str = "") -> str:
    return f'<polygon points="{_joined(points)}"{more}/>'


def _joined(points: Floats) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points.tolist())


def _plan(room: dict[str, Any], pixels: ToPixels, scale: float) -> list[str]:
    (x0, x1), (y0, y1) = room["x"], room["y"]
    outline = pixels([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0), (x1, y0)])
    power = 10 ** math.floor(math.log10(50 / scale))
    spacing_m = next(k * power for k in (1, 2, 5, 10) if k * power * scale >= 50)
    xs, ys = (
        np.arange(math.ceil(a / spacing_m), b / spacing_m) * spacing_m
        for a, b in ((x0, x1), (y0, y1))
    )
    lines = [[(x, y0), (x, y1)] for x in xs] + [[(x0, y), (x1, y)] for y in ys]
    bottom = pixels((x1, room["view"][1][0]))[1]
    return [
        _path("floor", outline),
        _floor_plan(room["picture"], outline[3], outline[1]) if room["picture"] else "",
        *(_path("grid", pixels(line)) for line in lines),
        *(_polygon(pixels(corners), ' class="obstacle"') for corners in room["obstacles"]),
        *(_zone(zone, pixels) for zone in room["zones"]),
        _path("wall" if room["walls"] else "wall open", outline),
        *(_path("window", pixels(window)) for window in room["windows"]),
        f'<text x="{_WIDTH_PX - _MARGIN_PX}" y="{bottom + 30:g}" text-anchor="end">'
        f"{x1 - x0:g} × {y1 - y0:g} m, in squares of {spacing_m:g} m</text>",
    ]


def _floor_plan(url: str, top_left: Floats, bottom_right: Floats) -> str:
    (x, y), (width, height) = top_left, bottom_right - top_left
    return (
        f'<image class="picture" x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" '
        f'preserveAspectRatio="none" href="{url}"/>'
    )


def _zone(zone: dict[str, Any], pixels: ToPixels) -> str:
    x, y = pixels(zone["label"])
    label = f'<text x="{x:g}" y="{y + 4:g}" text-anchor="middle">{escape(zone["name"])}</text>'
    return f'<g class="zone">{_polygon(pixels(zone["corners"]))}{label}</g>'


def _last_estimate(track: Track, pixels: ToPixels, scale: float) -> list[str]:
    if len(track.xy) == 0:
        return []
    (x, y), (sxx, sxy, syy) = pixels(track.xy[-1]), track.covariance[-1]
    variances = np.linalg.eigvalsh([[sxx, sxy], [sxy, syy]]).clip(0)
    short, long = scale * np.sqrt(CHI_SQUARE_95 * variances)
    degrees = -math.degrees(math.atan2(2 * sxy, sxx - syy)) / 2
    return [
        f'<ellipse class="ellipse" rx="{long:.1f}" ry="{short:.1f}" '
        f'transform="translate({x:g} {y:g}) rotate({degrees:.1f})"/>',
        f'<circle class="mark track" cx="{x:g}" cy="{y:g}" r="5.5"/>',
    ]


def _marker(role: str, x: float, y: float) -> str:
    if role == "A":
        return f'<rect class="body" x="{x - 6:g}" y="{y - 6:g}" width="12" height="12" rx="2"/>'
    return f'<circle class="body" cx="{x:g}" cy="{y:g}" r="5"/>'


def _nodes(room: dict[str, Any], pixels: ToPixels) -> list[str]:
    middle_x, middle_y = pixels(np.mean(room["view"], axis=1))
    parts = []
    for node in room["nodes"]:
        x, y = pixels((node["x"], node["y"]))
        anchor, label_x = ("start", x + 8) if x <= middle_x else ("end", x - 8)
        label = (
            f'<text x="{label_x:g}" y="{y + (17 if y < middle_y else -9):g}" '
            f'text-anchor="{anchor}">{escape(node["name"])}</text>'
        ) * (len(room["nodes"]) <= _MOST_LABELS)
        parts.append(f'<g class="node {node["class"]}">{_marker(node["class"], x, y)}{label}</g>')
    return parts


def _captions(site: Site, track: Track, truth: Truth | None, height: int) -> list[str]:
    heading = site.name
    errors_m = track.errors_m(truth) if truth else np.empty(0)
    if np.isfinite(errors_m).any():
        heading += f": median error {np.nanmedian(errors_m):.2f} m over {len(errors_m):,} steps"
    parts = [f'<text x="{_MARGIN_PX}" y="32" class="heading">{escape(heading)}</text>']
    keys = [("track", "track")] + [("truth", "true path")] * bool(truth)
    keys += [(role, f"class {role}") for role in "AB" if any(n.role == role for n in site.nodes)]
    y = height - _FOOT_PX + 26
    for index, (style, text) in enumerate(keys):
        x = _MARGIN_PX + 92 * index
        if style in ("A", "B"):
            parts.append(f'<g class="node {style}">{_marker(style, x + 12, y)}</g>')
        else:
            parts.append(_path(f"line {style}", np.array([[x, y], [x + 18, y]])))
        parts.append(f'<text x="{x + 24}" y="{y + 4}">{text}</text>')
    return parts
