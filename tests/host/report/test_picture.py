"""The still picture is a plan to scale, with y upwards."""

from xml.etree import ElementTree

import numpy as np
import pytest

from frames_of_reference import MOVED, PLACES
from moteflow.records import CHI_SQUARE_95, Track, Truth
from moteflow.report import room_picture

SITE = MOVED.site(zones=True)
PATH = np.array([[1.0, 1], [2, 4], [6, 3]])
TIME_S = np.arange(3.0)
# Of a line at 30 degrees, with spreads of 0.5 m along it and 0.2 m across.
TURN = np.array([[3**0.5, -1], [1, 3**0.5]]) / 2
COVARIANCE = (TURN @ np.diag([0.25, 0.04]) @ TURN.T).ravel()[[0, 1, 3]]


@pytest.fixture(scope="module")
def svg():
    track = Track(TIME_S, MOVED.place(PATH), np.tile(COVARIANCE, (3, 1)))
    truth = Truth(TIME_S, MOVED.place(PATH + (0.3, 0.4)))
    return ElementTree.fromstring(room_picture(SITE, track, truth))


def of_class(svg, name):
    return svg.findall(f".//*[@class='{name}']")


def points(element):
    return np.array([pair.split(",") for pair in element.get("points").split()], float)


def numbers(element, *names):
    return np.array([float(element.get(name)) for name in names])


def in_m(svg, pixels):
    corner, _, opposite = points(of_class(svg, "floor")[0])[:3]
    return (pixels - corner) / (opposite - corner) * (8, 5)


def middle(shape):
    if shape.get("r"):
        return numbers(shape, "cx", "cy")
    return numbers(shape, "x", "y") + numbers(shape, "width", "height") / 2


def test_the_room_is_centred_to_one_scale_and_between_its_captions(svg):
    (left, bottom), _, (right, top) = points(of_class(svg, "floor")[0])[:3]
    width, height = numbers(svg, "width", "height")
    assert (right - left) / 8 == pytest.approx((bottom - top) / 5, 1e-3)
    assert (
        left == pytest.approx(width - right, abs=0.2) and 0.8 * width < right - left <= width - 64
    )
    heading, size, key = (
        next(text for text in svg.findall(".//{*}text") if words in text.text)
        for words in ("median error 0.50 m over 3 steps", "8 × 5 m, in squares of 1 m", "true path")
    )
    assert float(heading.get("y")) < top < height - bottom + 40
    assert all(bottom + 20 < float(text.get("y")) < height for text in (size, key))
    assert float(key.get("x")) < width / 2 < float(size.get("x")) < width


def test_paths_grid_zones_and_nodes_are_at_their_places(svg):
    def near(name, index=0):
        return pytest.approx(in_m(svg, points(of_class(svg, name)[index])), abs=0.005)

    assert near("line track") == PATH and near("line truth") == PATH + (0.3, 0.4)
    lines = [[(x, 0), (x, 5)] for x in range(8)] + [[(0, y), (8, y)] for y in range(5)]
    assert len(of_class(svg, "grid")) == len(lines)
    assert all(near("grid", i) == np.array(line) for i, line in enumerate(lines))
    assert in_m(svg, points(of_class(svg, "zone")[0][0])).max(axis=0) == pytest.approx(
        [2.7, 5], 0.01
    )
    bodies = np.array([middle(body) for body in of_class(svg, "body")[: len(PLACES)]])
    assert in_m(svg, bodies) == pytest.approx(np.array(PLACES), abs=0.005)


def test_a_nodes_name_is_on_the_side_of_the_rooms_middle(svg):
    for (body, name), place in zip(of_class(svg, "node A"), PLACES[::2]):
        inwards = np.sign(np.subtract((4, 2.5), place))
        assert np.array_equal(np.sign(in_m(svg, numbers(name, "x", "y")) - place), inwards)
        assert body.tag.endswith("rect") and (name.get("text-anchor") == "start") == (
            inwards[0] > 0
        )


def test_the_ellipse_holds_95_percent(svg):
    (ellipse,) = of_class(svg, "ellipse")
    px_per_m = np.ptp(points(of_class(svg, "floor")[0])[:, 0]) / 8
    radii_m = numbers(ellipse, "rx", "ry") / px_per_m
    assert radii_m == pytest.approx(np.sqrt(CHI_SQUARE_95) * np.array([0.5, 0.2]), 0.01)
    assert ellipse.get("transform").endswith("rotate(-30.0)")


def test_each_key_has_its_sample_before_it(svg):
    texts = {text.text: numbers(text, "x", "y") for text in svg.findall(".//{*}text")}
    samples = [points(of_class(svg, f"line {name}")[1]).mean(axis=0) for name in ("track", "truth")]
    samples += [middle(body) for body in of_class(svg, "body")[-2:]]
    gaps = np.array([texts[key] for key in ("track", "true path", "class A", "class B")]) - samples
    assert np.all((gaps > 0) & (gaps < 20)) and np.all(np.diff(samples, axis=0)[:, 0] > 60)
