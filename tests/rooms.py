"""Site files and simulated boards for the tests of deploy, survey and monitor."""

import json
import time
from functools import cache
from pathlib import Path

import numpy as np

from moteflow.boards import bundle, install
from moteflow.boards.key import create_key, key_path, read_key
from moteflow.node_config import build_network_config
from moteflow.site import load_site

SITE = """\
# Measured with the long tape.
name = "<i>lab</i>"
period = 0.4

[area]
x = [0.0, 6.0]
y = [0.0, 4.0]

[sensor.rssi]
noise = 1.0

[[node]]
name = "door"   # by the light switch
class = "A"
position = [0.2, 0.2, 1.0]
sensor = "rssi"

# Mind the cat.
[[node]]
name = "<b>x</b>"
class = "B"
position = [3.0, 3.0, 2.5]
sensor = "lamp"

[[node]]
name = "shelf"
class = "A"
position = [5.8, 0.2, 1.0]
sensor = "rssi"

[[node]]
name = "tag"
class = "tag"
"""
LAMP = "<b>x</b>"


def write_site(folder, text=SITE):
    path = Path(folder, "site.toml")
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def files_in(folder):
    notes = ("boots", "stopped")  # which the node writes and removes as it starts
    found = (path for path in folder.rglob("*") if path.is_file() and path.name not in notes)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


@cache
def _firmware(config_text):
    return bundle.build_bundle(json.loads(config_text), "x64")


def node_files(site_path, name):
    """What a deploy gives a simulated board. The compiled part is made once per node."""
    site = load_site(site_path)
    key = read_key(key_path(site_path)) or create_key(key_path(site_path))
    network = build_network_config(site, key)
    config = bundle.board_config(site, network, site.node_index(name), "esp32c3")
    keyless = bundle.config_bytes(config | {"key": "", "site_tag": 0})
    files, own = _firmware(keyless), {name: config[name] for name in ("key", "site_tag")}
    return files | {"node.json": bundle.config_bytes(json.loads(files["node.json"]) | own)}


def preinstall(folder, site_path, name):
    install.write_folder(folder, node_files(site_path, name))
    return folder


class Carried:
    """In place of a survey's Collector: 30 steps of readings, with the target at `xy`."""

    target = ""

    def __init__(self, site):
        self.site, self.step_s, self.xy = site, site.period, (3, 1)
        self.random = np.random.default_rng(0)

    def begin(self):
        pass

    def readings_between(self, from_s, until_s):
        return [
            {"time": from_s, "node": sensor.label, "value": value}
            for sensor in self.site.sensors
            for value in sensor.sample(self.site, np.tile(self.xy, (30, 1)), self.random)
        ]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result
