"""`monitor --record`, then `verify`, with the firmware's own journal between them."""

import itertools
import json
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from harms import each_harm, edit_lines
from moteflow.api import Conditions, load_site, simulated_recording, verify
from moteflow.cli import main
from moteflow.commands import monitor
from moteflow.gateway.monitor import simulated
from moteflow.gateway.stream import site_network
from moteflow.paths import EXAMPLES
from moteflow.simulation.job import make_job
from motesim.live import Port, attach_console
from motesim.testbed import Testbed
from rooms import write_site
from verify_recordings import record_with_changed_bit

RSSI = (EXAMPLES / "rssi.toml").read_text()
JOURNALED = ("quantized", "flow", "flow-all")


def site_text(algorithm, example="rssi", more=""):
    text = (EXAMPLES / f"{example}.toml").read_text()
    return text.replace('algorithm = "quantized"', f'{more}\nalgorithm = "{algorithm}"')


def record(folder, text, steps, *options):
    """As fast as the simulator goes. Gives the site file and the recording."""
    site, walk = write_site(folder, text), folder / "walk"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulated, "time", SimpleNamespace(monotonic=itertools.count().__next__))
        arguments = ["monitor", site, "--json", "--record", walk, "--steps", steps, *options]
        assert main(list(map(str, arguments))) == 0
    return site, walk


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return record(tmp_path_factory.mktemp("recorded"), RSSI, 40, "--simulate")


@pytest.fixture
def recorded(original, tmp_path):
    return write_site(tmp_path, RSSI), shutil.copytree(original[1], tmp_path / "walk")


def failures(result):
    return [check for check in result.checks if check.passed is False]


@pytest.mark.parametrize("algorithm, example", list(zip(JOURNALED, ("lamp", "rssi", "rssi"))))
def test_through_loss_and_reboots(tmp_path, algorithm, example):
    site = load_site(EXAMPLES / f"{example}.toml")
    gateway, other = (site.nodes[a].name for a in site.a_nodes[:2])
    faults = [f"reboot:{other}:4", f"reboot:{gateway}:10", f"partition:{gateway}:20-23"]
    options = ["--simulate", "--loss", 0.3, *(f"--fault={fault}" for fault in faults)]
    result = verify(*record(tmp_path, site_text(algorithm, example), 200, *options))
    assert result.passed, result
    assert result.steps_equal == result.steps_checked >= 0.9 * result.steps
    assert result.steps - result.steps_checked >= 2  # the start and the gateway's reboot


@pytest.mark.parametrize(
    "algorithm, more", [("quantized", "awake = 3"), ("flow", 'form = "published"')]
)
def test_other_forms(tmp_path, algorithm, more):
    text = site_text(algorithm, more=more)
    result = verify(*record(tmp_path, text, 60, "--simulate", "--loss", 0.3))
    assert result.passed and result.steps_equal >= 54, result


def test_other_runtimes(original, command):
    runtimes = [f"--runtime={name}" for name in ("cpython", "wasm")]
    status, data, _ = command("verify", *original, *runtimes, "--json")
    assert (status, data["passed"], data["steps"]) == (0, True, 40)
    assert data["steps_checked"] == data["steps_equal"] == 39  # the first only gives the state
    assert [check["name"] for check in data["checks"]] == ["rows"] + ["steps"] * 2


class Cable(Port):
    """To a room that has been running for a while. Lines for which `loses` is true are lost."""

    def __init__(self, site_path, loses=lambda step, line: False):
        self._site, self._loses = load_site(site_path), loses
        self._network = site_network(self._site)
        job = make_job(self._site, self._network, 0, 1, Conditions(), tag=True)
        self.testbed = Testbed(job, None)
        super().__init__(self.testbed.agenda)
        for entry in job["nodes"]:
            port = Port(self.testbed.agenda) if entry["id"] else self
            attach_console(self.testbed.motes[entry["id"]], json.loads(entry["config"]), port)
        self._table = simulated_recording(self._site, 200, 0)[0].step_means(self._site)
        self._ask, self._unread, self.lines, self.sent_bytes = None, b"", [], 0
        self.testbed.lead_in()
        self.play(5)

    def play(self, steps):
        for row in self._table[self.testbed.step :][:steps].tolist():
            self.testbed.play({i: [value] for i, value in zip(self._network.sensor_ids, row)})

    def read(self):
        self.request = bool(self._ask)
        if super().read():
            self._unread += self._ask()
        byte, self._unread = self._unread[:1], self._unread[1:]
        return ord(byte or b"\0")

    def write(self, line):
        self.sent_bytes += len(line) + 1
        self.lines += [] if self._loses(self.testbed.step, line) else [line]
        return True

    def listen(self, port, request):
        self._ask = request
        try:
            while True:
                self.play(1)
                chunk, self.lines = b"".join(self.lines), []
                yield from (chunk[:50], chunk[50:])
        finally:
            self._ask = None

    def record(self, folder, text, steps, monkeypatch):
        monkeypatch.setattr(monitor, "listen", self.listen)
        monkeypatch.setattr(monitor, "choose_port", lambda port: "a cable")
        return record(folder, text, steps)


@pytest.mark.parametrize("algorithm", JOURNALED)
def test_a_gap_hides_steps_until_the_state_is_known_again(tmp_path, monkeypatch, algorithm):
    text = site_text(algorithm, more="particles = 16")
    cable = Cable(write_site(tmp_path, text), lambda step, line: step == 15 and b" J " in line)
    result = verify(*cable.record(tmp_path, text, 30, monkeypatch))
    assert result.passed and result.steps == 30, result
    assert 23 <= result.steps_checked <= 27  # less the lost step, and two that give a state


def test_a_recording_that_is_mostly_hidden_does_not_pass(recorded):
    edit_lines(recorded[1] / "gateway.log", lambda lines: lines[:60] + lines[70:])
    result = verify(*recorded)
    assert result.steps_checked < 10 and "too few" in failures(result)[-1].text


def test_the_journal_leaves_nothing_behind_and_starts_again(tmp_path, monkeypatch):
    text = site_text("quantized", more="particles = 16")
    cable = Cable(write_site(tmp_path, text))
    node = cable.testbed.motes[0].loop.node
    before = set(vars(node.exchange.tracker)), list(node.listeners)
    for name in ("first", "at once"):
        assert verify(*cable.record(tmp_path / name, text, 12, monkeypatch)).steps_equal >= 9
    cable.play(20)
    assert (set(vars(node.exchange.tracker)), list(node.listeners)) == before
    assert "mote.board.journal" not in sys.modules
    assert "keyframes" in node.counters and node.counters["keyframes"] <= 4


def test_twelve_nodes_fit_the_line(tmp_path, monkeypatch):
    """With `flow`, whose entries are the longest."""
    text = site_text("flow", more="particles = 16")
    for i in range(8):
        text += f'[[node]]\nname = "n{i}"\nclass = "B"\nposition = [{i / 2 + 1}, {i % 2 * 4}]\n'
        text += 'sensor = "rssi"\n'
    cable = Cable(write_site(tmp_path, text))
    site, walk = cable.record(tmp_path, text, 15, monkeypatch)
    assert verify(site, walk).steps_equal >= 13
    times_s = np.loadtxt(walk / "readings.csv", delimiter=",", skiprows=1, usecols=0)
    assert np.unique(times_s, return_counts=True)[1][-11:-1].tolist() == [12] * 10
    assert "readings_not_streamed" not in cable.testbed.motes[0].counters()
    assert cable.sent_bytes / (15 * 0.2) < 7000


@pytest.mark.parametrize("column, name", [(1, "x"), (8, "state")])
def test_a_changed_row(recorded, command, column, name):
    def change(lines):
        cells = lines[17].split(",")
        cells[column] = "away" if name == "state" else repr(float(cells[column]) + 1e-4)
        return [*lines[:17], ",".join(cells), *lines[18:]]

    edit_lines(recorded[1] / "track.csv", change)
    status, data, _ = command("verify", *recorded, "--json")
    assert (status, data["passed"], data["steps_checked"] - data["steps_equal"]) == (1, False, 1)
    assert data["checks"][0]["first_row"] == 17
    assert data["checks"][0]["text"].startswith(f"line 18 of track.csv: {name} is ")
    assert "site differs" not in data["checks"][0]["text"]


@pytest.mark.parametrize("name", ["track.csv", "readings.csv"])
def test_rows_that_are_missing(recorded, name):
    edit_lines(recorded[1] / name, lambda lines: [*lines[:-1], lines[-1][:20]])
    assert verify(*recorded), "a monitor that is killed may leave half a line"
    edit_lines(recorded[1] / name, lambda lines: lines[:-3])
    assert f"{name} has " in failures(verify(*recorded))[0].text


def test_a_changed_bit_in_the_gateways_table(original, tmp_path):
    site = original[0]
    walk, first = record_with_changed_bit(*original, tmp_path)
    (check,) = failures(verify(site, walk))
    assert check.name == "steps" and "the filter's state" in check.figures["differences"]
    assert check.figures["first_row"] == first > 1


def test_another_site_file(recorded, command):
    site, walk = recorded
    site.write_text(RSSI.replace("[5.8, 0.2, 1.0]", "[5.7, 0.2, 1.0]"))
    status, out, _ = command("verify", site, walk)
    assert status == 1 and "another config" in out and "recorded, in 'desk.position'." in out
    site.write_text("# Only a comment.\n" + RSSI)
    assert verify(site, walk) and verify(walk / "recorded.toml", walk)


def test_other_trackers_go_on_to_the_reference(tmp_path):
    site, walk = record(tmp_path, site_text("parametric"), 40, "--simulate")
    result = verify(site, walk, runtimes=["micropython"])
    verdicts = {check.name: check.passed for check in result.checks}
    assert verdicts == {"rows": True, "steps": None, "runtimes": None, "reference": True}
    assert "the recorded track" in result.checks[2].text
    assert result.passed and result.steps_checked == 0


def test_every_file_and_column_is_needed(tmp_path):
    site, whole = record(tmp_path, site_text("flow-all", "lamp"), 8, "--simulate")
    assert verify(site, whole) and len(list(whole.iterdir())) == 5
    for walk, name in each_harm(whole, tmp_path):
        result = verify(site, walk)
        assert not result and name in failures(result)[0].text, walk


def test_a_line_of_the_log_that_was_changed(recorded):
    edit_lines(recorded[1] / "gateway.log", lambda lines: [*lines[:-1], lines[-1][:20]])
    assert "changed" not in str(verify(*recorded)), "a monitor that is killed leaves half a line"
    edit_lines(recorded[1] / "gateway.log", lambda lines: [*lines[:-1], lines[-1] + "\n"])
    assert "gateway.log has 1 line(s) that were changed" in str(verify(*recorded))


def test_a_failed_assertion_says_why(recorded):
    edit_lines(recorded[1] / "track.csv", lambda lines: [lines[0], *lines[4:]])
    with pytest.raises(AssertionError) as failure:
        assert verify(*recorded)
    first_line = str(failure.value).splitlines()[0]
    assert first_line.startswith("assert <verify FAILED in rows: line 2 of track.csv: time is ")
    assert "\\n" not in first_line and "..." not in first_line


def test_truth_scores_the_recorded_track(recorded, tmp_path):
    rows = np.loadtxt(recorded[1] / "track.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
    truth = tmp_path / "truth.csv"
    np.savetxt(truth, rows + [0, 0.3, 0.4], "%.4f", ",", header="time,x,y", comments="")
    assert verify(*recorded, truth, max_rmse_m=0.51)
    assert not verify(*recorded, truth, max_rmse_m=0.49)


@pytest.mark.parametrize("header, advice", [("2 by 9", "Upgrade"), ("of a walk", "not edited")])
def test_a_log_of_another_kind(recorded, command, header, advice):
    log = recorded[1] / "gateway.log"
    edit_lines(log, lambda lines: [f"moteflow gateway log {header}\n", *lines[1:]])
    status, _, err = command("verify", *recorded)
    assert status == 2 and advice in err


def test_a_report_does_not_replace_the_log(recorded, command):
    status, _, err = command("verify", *recorded, "--report", recorded[1] / "gateway.log")
    assert status == 2 and "would be lost" in err
