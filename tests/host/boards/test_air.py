"""A simulated board's radio is as harsh as the simulator's."""

from contextlib import ExitStack

import pytest

from flashing import run_mpremote
from motesim.board import Air, SimulatedBoard

RADIO = """
import espnow, network, select, time
station, link, everyone = network.WLAN(0), espnow.ESPNow(), b"\\xff" * 6
slots = [None, bytearray(250), 0, 0]
def start():
    station.active(True)
    link.config(rxbuf=8192)
    link.active(True)
    link.add_peer(everyone)
"""


@pytest.fixture
def start(tmp_path):
    """Starts a board that runs a program, in earshot of the others."""
    with ExitStack() as stack:
        air = Air(lambda sender, receiver: -50)
        stack.callback(air.close)

        def start(number, program, radio_start_ms=50):
            (folder := tmp_path / str(number)).mkdir()
            (folder / "main.py").write_text(RADIO + program)
            hooks, mac = air.hooks(radio_start_ms=radio_start_ms), f"02:00:00:00:00:0{number}"
            return stack.enter_context(SimulatedBoard(folder, hooks=hooks, mac=mac))

        yield start


CHATTER = """
start()
print("sending")
while True:
    link.send(everyone, b"x", False)
    time.sleep_ms(20)
"""
LATE_COMER = """
began_ms = time.ticks_ms()
start()
blocked_ms = time.ticks_diff(time.ticks_ms(), began_ms)
link.recvinto(slots, 60000)
print("times", blocked_ms, time.ticks_diff(slots[3] & 0x3FFFFFFF, began_ms), "end")
"""


def test_a_start_blocks_and_is_deaf(start):
    start(1, CHATTER).wait_for(b"sending")
    console = start(2, LATE_COMER, radio_start_ms=400).wait_for(b" end")
    blocked_ms, first_frame_ms = map(int, console.split()[-3:-1])
    assert blocked_ms >= 399 and first_frame_ms >= 399


LISTENER = """
start()
print("listening")
heard = 0
while link.recvinto(slots, 60000) > 1:
    heard += 1
print("heard", heard, "end")
"""
HASTY = """
start()
for _ in range(30):
    link.send(everyone, bytes(250), False)
link.active(False)
station.active(False)
start()
print("left", link.stats()[1], "end")
link.send(everyone, b"x", False)
time.sleep_ms(100)
"""


def test_a_stop_discards_what_is_queued(start):
    listener = start(1, LISTENER)
    listener.wait_for(b"listening")
    left = int(start(2, HASTY).wait_for(b" end").split()[-2])
    assert int(listener.wait_for(b" end").split()[-2]) == left < 30


def test_a_poll_times_out_only_on_a_tick(start):
    code = RADIO + (
        "began_ms = time.ticks_ms()\n"
        "for _ in range(11): select.poll().ipoll(1)\n"
        "print(time.ticks_diff(time.ticks_ms(), began_ms))"
    )
    assert int(run_mpremote(start(1, "").port, "exec", code)) >= 90
