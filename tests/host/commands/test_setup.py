"""The questions of `moteflow setup`, and stopping it."""

import io
import json
import sys
import tomllib
from pathlib import Path

import pytest

from flashing import usb
from moteflow.air import switch
from moteflow.boards.key import existing_key
from moteflow.cli import main
from moteflow.commands.setup import boards, calibration, walk
from moteflow.commands.setup.room import ask_for_site
from moteflow.node_config import build_network_config
from moteflow.paths import EXAMPLES
from moteflow.site import load_site, site_from_tables
from moteflow.site.edit import update_nodes
from rooms import SITE, files_in, write_site


def site_from(monkeypatch, *answers):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join([*answers, *[""] * 40])))
    return site_from_tables(tomllib.loads(ask_for_site('a "room"')))


@pytest.mark.parametrize("size", ["7.5 x 3", "7,5m × 3m", "7.5, 3", "7.5,3", "7.5 by 3"])
def test_a_size_may_be_written_in_many_ways(size, monkeypatch):
    site = site_from(monkeypatch, size)
    assert (site.name, site.area.x, site.area.y) == ('a "room"', (0, 7.5), (0, 3))


def test_more_nodes_go_to_the_middles_of_the_long_walls(monkeypatch):
    *nodes, tag = site_from(monkeypatch, "10 x 4", "7", "1.2").nodes
    places = [(0.2, 0.2), (5, 0.2), (9.8, 0.2), (9.8, 3.8), (5, 3.8), (0.2, 3.8)]
    assert [node.position for node in nodes] == [(*place, 1.2) for place in places]
    assert "".join(node.role for node in nodes) == "ABABAB" and tag.role == "tag"


def test_a_bad_answer_is_asked_again(monkeypatch):
    name = '--<b>"é"</b>'
    asked = [
        (["big", "nan x 3", "600 x 400"], "5 x 3"),
        (["3", "²", "4.5"], "4"),
        (["150"], "1"),
        (["TAG", "a\x1bb"], name),
        (["6 1", "1", "inf 1"], "1 2 2.5"),
        ([name.upper()], "desk"),
        (["1 2.1"], "4 1"),
    ]
    site = site_from(monkeypatch, *(answer for bad, good in asked for answer in (*bad, good)))
    wanted = [(name, (1, 2, 2.5)), ("desk", (4, 1, 1)), ("shelf", (4.8, 2.8, 1)), ("tag", ())]
    assert [(node.name, node.position) for node in site.nodes] == wanted


def press_ctrl_c(*_):
    raise KeyboardInterrupt


class Person(io.StringIO):
    """Is stdin and stderr. Answers by the last line, and presses Ctrl-C at each of `stops`."""

    def __init__(self, answers, stops=()):
        super().__init__()
        self.answers, self.stops = answers, list(stops)

    def write(self, text):
        if self.stops and self.stops[0] in text:
            del self.stops[0]
            press_ctrl_c()
        return super().write(text)

    def readline(self):
        question = self.getvalue().splitlines()[-1]
        self.write("\n")
        return next((f"{a}\n" for words, a in self.answers.items() if words in question), "\n")

    def runs(self, monkeypatch, *words):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", self)
            patch.setattr(sys, "stderr", self)
            return main(["setup", "--json", "--seconds", "1", *map(str, words)])


AGREEING = {"carry the target": "s", "How many": "4", "for this room?": "y", "Erase": "y"}


def test_it_goes_on_after_a_stop_at_each_step(rehearsed, patient, monkeypatch):
    stops = [
        "Where is 'desk'",
        "Verifying written data",
        "Made the site's key",
        "This board is 'desk'",
        "Board 3 of 4",
        "Waking the nodes",
        "rssi nodes, residuals",  # the site is written, and setup has not noted that
        "ready to switch",
    ]
    person = Person(AGREEING, stops)
    for _ in stops:
        assert person.runs(monkeypatch) == 1, person.getvalue()
        assert person.getvalue().endswith(
            "stopped. Run the same command again to go on from here.\n"
        )
    with monkeypatch.context() as patch:  # all have switched, and none is kept yet
        patch.setattr(switch, "await_return", press_ctrl_c)
        assert person.runs(monkeypatch) == 1, person.getvalue()
    assert person.runs(monkeypatch) == 0, person.getvalue()

    path = Path("site.toml")
    site = load_site(path)
    assert len({sensor.power for sensor in site.sensors}) == 3
    assert len(rehearsed.boards) == rehearsed.plug_ins == 4
    for node, wanted in zip(site.nodes, build_network_config(site, existing_key(path)).configs):
        config = json.loads((rehearsed.boards[node.mac].simulated.folder / "node.json").read_text())
        assert (config["id"], config["config_tag"]) == (wanted["id"], wanted["config_tag"])

    # Once all is done, it wants a gateway and nothing else.
    rehearsed.plug("desk")
    before, person = files_in(Path()), Person(AGREEING)
    assert person.runs(monkeypatch) == 0 and files_in(Path()) == before
    assert "This board is 'desk'" in person.getvalue() and "over the air" not in person.getvalue()


def test_a_lost_key_is_replaced_on_every_board(rehearsed, patient, monkeypatch):
    site = write_site(
        Path(), SITE[: SITE.index("# Mind the cat.")] + SITE[SITE.rindex("[[node]]") :]
    )
    monkeypatch.setattr("moteflow.commands.setup.calibrate_from_links", lambda *_: False)
    assert Person(AGREEING).runs(monkeypatch, site) == 0
    for lost in ("site.key", ".moteflow-deployed.json"):
        Path(lost).unlink()
    person = Person(AGREEING)
    assert person.runs(monkeypatch, site) == 2 and "give --new-key" in person.getvalue()
    person = Person(AGREEING, ["This board is 'door'"])
    assert person.runs(monkeypatch, site, "--new-key") == 1  # a stop forgets no board
    assert person.runs(monkeypatch, site) == 0, person.getvalue()
    held = [(board.simulated.folder / "node.json") for board in rehearsed.boards.values()]
    assert [json.loads(path.read_text())["key"] for path in held] == [existing_key(site).hex()] * 2


def test_nothing_is_erased_without_a_yes(rehearsed, monkeypatch):
    site = write_site(Path())
    person = Person({"for this room?": "y"}, ["Unplug it"])
    assert person.runs(monkeypatch, site) == 1 and "Erase everything" in person.getvalue()
    assert not next(iter(rehearsed.boards.values())).simulated.resets  # it has never booted
    assert site.read_text() == SITE


def test_a_board_is_noticed_as_it_comes_and_what_was_there_is_left(
    tmp_path, usb_ports, monkeypatch
):
    printer, board = usb(str(tmp_path / "printer")), usb(str(tmp_path / "board"))
    attached = iter([[printer], [printer, board], [printer, board], [printer], [printer, board]])
    usb_ports[:], taken = [printer], []

    def time_passes(_):
        usb_ports[:] = next(attached, None) or press_ctrl_c()

    monkeypatch.setattr(boards.time, "sleep", time_passes)
    monkeypatch.setattr(boards, "_make_node", lambda _, port, __: taken.append(port))
    assert Person({}).runs(monkeypatch, write_site(tmp_path)) == 1
    assert taken == [board.device] * 2


@pytest.mark.parametrize("answer", ["", "y"])
def test_a_calibration_is_replaced_only_on_request(answer, tmp_path, monkeypatch):
    text = update_nodes(SITE, {"door": {"power": -50.0}})
    site, person, measured = write_site(tmp_path, text), Person({"Replace it?": answer}), []

    def measure(*_):
        measured.append(True)
        press_ctrl_c()

    monkeypatch.setattr(calibration, "_measure", measure)
    monkeypatch.setattr("moteflow.commands.setup.prepare_boards", lambda *_: "port")
    monkeypatch.setattr("moteflow.commands.setup.send_over_air", lambda *_: None)
    monkeypatch.setattr("moteflow.commands.setup.check_by_walking", lambda *_: "skipped")
    for _ in range(2):
        assert person.runs(monkeypatch, site) == bool(answer)
    assert len(measured) == 2 * bool(answer) and site.read_text() == text
    assert person.getvalue().count("Replace it?") == 1 + bool(answer)  # a "no" is remembered


def test_init_and_setup_start_from_a_rougher_room_than_the_example(tmp_path, command, monkeypatch):
    assert command("init", tmp_path)[0] == 0
    example = load_site(EXAMPLES / "rssi.toml").sensors[0]
    for site in (load_site(tmp_path / "site.toml"), site_from(monkeypatch)):
        own = site.sensors[0]
        assert own.exponent < example.exponent and own.noise > example.noise and not own.fading


@pytest.mark.parametrize(
    ("answers", "loudest", "result", "said"),
    [
        ("\n\n", "door", "passed", "as it should be"),
        ("\n\n", "desk", "elsewhere", "loudest at 'desk'"),
        ("\nn\n", "door", "mirrored", "mirror image"),
        ("\n\n", None, "unheard", "does not hear the tag"),
        ("s\n", "door", "skipped", ""),
        ("", "door", "skipped", ""),
    ],
)
def test_the_walk_to_a_node(answers, loudest, result, said, monkeypatch, capsys):
    readings = [(name, -30 if name == loudest else -60) for name in ("door", "desk") if loudest]
    monkeypatch.setattr(walk, "_readings_at", lambda *_: readings)
    monkeypatch.setattr("sys.stdin", io.StringIO(answers))
    assert walk.check_by_walking(EXAMPLES / "rssi.toml", "port") == result
    shown = capsys.readouterr().err
    assert "'door', at x = 0.2 m, y = 0.2 m" in shown and said in shown
    # From the corner at the origin, facing in, the node up the y axis is to the left.
    assert result == "skipped" or "Is 'window' on your left?" in shown


def test_the_walk_allows_for_a_receiver_that_reads_low(tmp_path, monkeypatch):
    powers = {"door": {"power": -55.0}, "desk": {"power": -35.0}}
    site = write_site(tmp_path, update_nodes((EXAMPLES / "rssi.toml").read_text(), powers))
    monkeypatch.setattr(walk, "_readings_at", lambda *_: [("door", -50), ("desk", -45)])
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n"))
    assert walk.check_by_walking(site, "port") == "passed"
