"""Apps on simulated boards: real MicroPython, the compiled files, and a real watchdog."""

import json
import shutil

from moteflow.boards.simulated_room import SimulatedRoom
from moteflow.gateway.listen import await_start
from moteflow.site import load_site
from rooms import preinstall, wait_until, write_site
from support import ROOT, moteflow

SITE = """\
period = 0.4
area = { x = [0.0, 6.0], y = [0.0, 4.0] }
sensor.rssi = { noise = 1.0, fading = 0.5 }
target = { speed = 1.5 }
tracker = { level = false }
zone = [{ name = "desk", corners = [[3.0, 0.0], [6.0, 4.0]] }]
node = [
  { name = "door", class = "A", position = [0.2, 0.2], sensor = "rssi", mac = "020000000100" },
  { name = "shelf", class = "A", position = [5.8, 0.2], sensor = "rssi", mac = "020000000101" },
  { name = "window", class = "B", position = [3.0, 3.8], sensor = "rssi", mac = "020000000102" },
  { name = "switch", class = "B", app = "lamp.py", mac = "020000000103" },
  { name = "tag", class = "tag", app = "robot.py", mac = "020000000104" },
]
"""
RAISES = "def on_position(position):\n    return {}[position.zone]\n"
HANGS = "def on_position(position):\n    while True:\n        pass\n"
EATS = "kept = []\ndef on_position(position):\n    while True:\n        kept.append([0] * 50)\n"


def installed(folder, text):
    path = write_site(folder, text)
    for number, node in enumerate(load_site(path).nodes):
        preinstall(folder / f"board-{number}", path, node.name)
    return path


def copy_examples(folder):
    for name in ("lamp.py", "robot.py"):
        shutil.copy(ROOT / "docs" / "apps" / name, folder)


def lamp_is(room, level):
    return list(room.outputs["switch"])[-1:] == [("pin", 5, level)]


def robot_is_at(room, x, y):
    lines = [data.decode() for _, _, data in list(room.outputs["tag"])[-1:]]
    words = lines[0].split(",") if lines else ["nan", "nan", "", ""]
    return abs(complex(float(words[0]) - x, float(words[1]) - y)) < 0.7 and words[3] == "tracking\n"


def test_the_manuals_examples_run_with_no_gateway(tmp_path):
    copy_examples(tmp_path)
    path = installed(tmp_path, SITE)
    with SimulatedRoom(load_site(path), tmp_path, apps=True) as room:
        for x, level in ((4.8, 1), (1.2, 0), (4.8, 1)):
            room.target_xy = (x, 1.5)
            wait_until(lambda x=x, level=level: lamp_is(room, level) and robot_is_at(room, x, 1.5))
        for name in ("door", "shelf"):
            room.boards[name].cut_power()
        wait_until(lambda: lamp_is(room, 0), 10)
        wait_until(lambda: room.outputs["tag"][-1][2] == b"nan,nan,inf,silent\n", 10)


def test_bad_apps_are_named_and_mended_by_air_while_the_room_tracks(tmp_path, patient, command):
    for name, source in {"lamp.py": RAISES, "robot.py": EATS, "shelf.py": HANGS}.items():
        (tmp_path / name).write_text(source)
    path = installed(tmp_path, SITE.replace('"shelf",', '"shelf", app = "shelf.py",'))
    with SimulatedRoom(load_site(path), tmp_path, apps=True) as room:
        room.target_xy = (4.8, 1.5)
        port = ("--port", room.boards["door"].port, "--json")
        wait_until(lambda: len(room.boards["shelf"].resets) > 1)
        done = moteflow("monitor", path, "--steps", 12, *port)
        events = [json.loads(line) for line in done.stdout.splitlines()]
        faults = {
            e["node"]: (e["fault"], e["file"], e["line"]) for e in events if e["type"] == "app"
        }
        assert faults == {
            "shelf": ("hung", "shelf.py", None),
            "switch": ("raised", "lamp.py", 2),
            "tag": ("memory", "robot.py", None),
        }
        last = [event for event in events if event["type"] == "estimate"][-1]
        assert abs(complex(last["x"] - 4.8, last["y"] - 1.5)) < 0.7
        assert [len(board.resets) for board in room.boards.values()] == [1, 2, 1, 1, 2]

        copy_examples(tmp_path)
        (tmp_path / "shelf.py").write_text("on_position = lambda position: print(position.zone)\n")
        status, data, err = command("deploy", path, "--air", *port)
        assert (status, data["updated"]) == (0, ["shelf", "switch", "tag"]), err
        wait_until(lambda: lamp_is(room, 1) and robot_is_at(room, 4.8, 1.5))
        room.boards["shelf"].wait_for(b"desk")


def test_a_simulated_board_runs_no_app_unless_asked(tmp_path):
    copy_examples(tmp_path)
    (tmp_path / "lamp.py").write_text("open('ran', 'w').close()\non_position = print\n")
    path = write_site(tmp_path, SITE)
    folder = preinstall(tmp_path / "board-3", path, "switch")
    assert "app_file" not in json.loads((folder / "node.json").read_text())
    with SimulatedRoom(load_site(path), tmp_path) as room:
        await_start(room.boards["switch"].port)
        assert not (folder / "ran").exists()
    with SimulatedRoom(load_site(path), tmp_path, apps=True):
        wait_until((folder / "ran").exists)
