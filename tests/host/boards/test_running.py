"""main.py on a simulated board: how it waits, how it fails, and what a user is then told."""

import json
from contextlib import closing

import pytest

from flashing import usb
from moteflow.boards import bundle
from moteflow.errors import MoteflowError
from moteflow.gateway import listen, restarts, stream
from moteflow.gateway.lines import ASK
from moteflow.gateway.monitor.view import View
from moteflow.site import load_site
from motesim.standins import machine
from rooms import LAMP, preinstall, wait_until, write_site
from support import ROOT


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path)


@pytest.fixture
def door(tmp_path, site):
    """The files of a board that holds that node."""
    return preinstall(tmp_path / "board", site, "door")


def hooked(tmp_path, source):
    (tmp_path / "spy.py").write_text(source)
    return {"hooks": {"spy": None}, "import_paths": [tmp_path]}


def first_event(site, board, **wanted):
    loaded = load_site(site)
    decoder = stream.Stream(loaded, stream.site_network(loaded))
    with closing(listen.listen(board.port, ASK)) as chunks:

        def found():
            events = decoder.feed(next(chunks)) + decoder.feed(next(chunks))
            return [event for event in events if wanted.items() <= event.items()]

        return wait_until(found)[0]


def test_the_monitor_can_wait_for_a_gateway(site, door, alone, command, usb_ports, monkeypatch):
    def plug_in(warning):
        if "no board found" in warning:
            usb_ports.append(usb(alone().port))

    monkeypatch.setattr(listen, "warn", plug_in)
    monkeypatch.setattr(stream, "ANSWER_SECONDS", 0.0)  # so that it also seems not to answer
    assert command("monitor", site, "--steps", 1)[0] == 1
    status, _, err = command("monitor", site, "--wait", "--steps", 1, "--http-port", 0)
    assert status == 0 and "The monitor waits for it" in err


def test_deploy_fails_on_a_radio_that_never_starts(site, door, alone, command):
    board = alone(radio={"faults": ("dead",)})
    status, _, err = command("deploy", site, "--node", "door", "--port", board.port)
    assert status == 1 and "its radio does not start. Use a better supply" in err
    event = first_event(site, board, type="gateway")
    assert (event["reset_cause"], event["radio_started"]) == ("a radio that did not start", False)


@pytest.mark.parametrize("fault", ["full", "timeout"])
def test_a_radio_that_cannot_send_ends_in_a_reset_with_its_cause(site, door, alone, fault):
    board = alone(radio={"faults": (fault,)})
    event = first_event(site, board, type="gateway", boots=2)
    assert event["reset_cause"] == "a radio that could not send" and "channel" in event["advice"]
    assert board.resets[:2] == [machine.PWRON_RESET, machine.HARD_RESET]


FAILS = {
    "radio": "from motesim.wifi import Wifi; Wifi.current.faults = {'dead'}",
    "crash": "hardware.on_feed = lambda timeout_ms: 1 // (timeout_ms - 8000)",
    "brown-out": "hardware.on_feed = lambda ms: ms == 8000 and hardware.on_reset(1, 0)",
}
HURRIED = """
import sys

def install(hardware, settings):
    time = sys.modules["time"]
    ticks_ms, time.sleep_ms = time.ticks_ms, lambda ms: None
    time.ticks_ms = lambda: 20 * ticks_ms()
    """


@pytest.mark.parametrize("failure", FAILS)
def test_a_node_that_keeps_failing_spares_its_flash(tmp_path, door, alone, failure):
    board = alone(**hooked(tmp_path, HURRIED + FAILS[failure]))

    def written_by(starts):
        wait_until(lambda: len(board.resets) > starts)
        return {path: path.stat().st_mtime_ns for path in (door, *door.iterdir())}

    assert written_by(3) == written_by(6) and (door / "boots").read_text() == "3"


CRASH_ONCE = """
def install(hardware, settings):
    if hardware.reset_cause == 1:
        hardware.on_feed = lambda timeout_ms: 1 // (timeout_ms - 8000)
"""


def test_a_crash_is_told_as_one_and_only_for_the_next_boot(tmp_path, site, door, alone):
    board = alone(**hooked(tmp_path, CRASH_ONCE))
    assert first_event(site, board, boots=2)["reset_cause"] == "a crash of the firmware"
    assert b"ZeroDivisionError" in board.take_console() and not (door / "stopped").exists()


def test_a_crash_reaches_the_monitor_with_its_file_and_line(site, door, alone):
    config = json.loads((door / "node.json").read_text())
    config["inputs"][0]["scale"][1] = 0
    (door / "node.json").write_text(json.dumps(config))
    event = first_event(site, alone(), type="crash")
    source = (ROOT / "firmware" / event["file"]).read_text().splitlines()
    assert "gain / divisor" in source[event["line"] - 1]
    view = View(load_site(site), False)
    view.take(event)
    assert f"(in mote/nodes/inputs.py, line {event['line']})" in str(view.snapshot()["warnings"])


HASTY_WATCHDOG = """
def install(hardware, settings):
    feed = hardware.on_feed
    hardware.on_feed = lambda timeout_ms: feed(timeout_ms // 20)
"""


def test_the_watchdog_ends_a_start_that_hangs(tmp_path, door, alone):
    board = alone(radio={"radio_start_ms": 10**6}, **hooked(tmp_path, HASTY_WATCHDOG))
    with pytest.raises(MoteflowError, match="fails as it starts: Task watchdog got triggered"):
        listen.await_start(board.port)


@pytest.mark.parametrize("module", ["board/startup", "trackers/quantized/tracker"])
@pytest.mark.parametrize("damage", ["of another version", "missing"])
def test_a_module_that_does_not_load(site, door, alone, command, monkeypatch, module, damage):
    path = door / f"mote/{module}.mpy"
    if damage == "missing":
        path.unlink()
    else:
        path.write_bytes(b"M\x05" + path.read_bytes()[2:])
    board = alone()
    with pytest.raises(MoteflowError, match="another MicroPython or release: deploy it again"):
        listen.await_start(board.port)
    if (module, damage) == ("board/startup", "of another version"):
        monkeypatch.setattr(stream, "ANSWER_SECONDS", 5.0)
        status, _, err = command("monitor", site, "--port", board.port, "--http-port", 0)
        assert status == 1 and "incompatible .mpy" in err and "deploy it again" in err
        assert command("deploy", site, "--node", "door", "--port", board.port)[0] == 0
        assert listen.await_start(board.port).stop_reason == restarts.COMMANDED


def test_only_class_a_is_given_a_clock(site):
    loaded = load_site(site)
    network = stream.site_network(loaded)
    configs = [bundle.board_config(loaded, network, i, "esp32s3") for i in range(4)]
    assert [config.get("clock_mhz") for config in configs] == [240, None, 240, None]


TELL_CLOCK = """
def install(hardware, settings):
    hardware.on_feed = lambda ms: ms == 8000 and print("runs at", hardware.clock_hz, "Hz")
"""


@pytest.mark.parametrize("chip, mhz", [("esp32s3", 240), ("esp32c3", 160)])
def test_a_node_sets_the_clock_if_its_chip_can(tmp_path, door, alone, chip, mhz):
    config = json.loads((door / "node.json").read_text())
    (door / "node.json").write_text(json.dumps(config | {"clock_mhz": 240}))
    board = alone(chip=chip, **hooked(tmp_path, TELL_CLOCK))
    assert b"runs at %d000000" % mhz in board.wait_for(b" Hz")


# On a chip, sleep_ms spins for its last tick. Counts are compared with the board's own time, so a
# PC that stalls only lowers them.
TALLY = """
import sys

def install(hardware, settings):
    time = sys.modules["time"]
    sleep_ms, tally = time.sleep_ms, [0, 0]
    def spin(ms):
        tally[1] += min(ms, 10)
        sleep_ms(ms)
    def turn(timeout_ms):
        tally[0] += 1
        if time.ticks_ms() > 3000:
            print("\\ntally", tally[0], tally[1], time.ticks_ms(), "end")
    time.sleep_ms, hardware.on_feed = spin, turn
"""


@pytest.mark.parametrize("name", ["door", LAMP, "tag"])
def test_an_idle_node_does_not_spin(tmp_path, site, alone, name):
    preinstall(tmp_path / "board", site, name)
    board = alone(**hooked(tmp_path, TALLY))
    with closing(listen.listen(board.port, ASK)) as chunks:
        heard = bytearray()
        while b" end" not in heard:
            heard += next(chunks)
            assert len(board.resets) == 1
    turns, spun_ms, uptime_ms = map(int, heard.partition(b"tally")[2].split()[:3])
    assert b"$MF1 I" in heard and spun_ms < 0.15 * uptime_ms and turns < uptime_ms / 4
