"""A tag that sleeps, by cable, on real MicroPython."""

import pytest

from moteflow.boards import remote
from moteflow.gateway.listen import await_start
from rooms import SITE, node_files, preinstall, wait_until, write_site

LOOP = "    while not loop.radio.failure:\n"


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, SITE.replace("0.4", "1.0") + "sleep = true\n")


def test_only_a_sleeping_tag_gets_the_code(site, tmp_path):
    def own(files):
        return sorted(path for path in files if "sleep" in path)

    assert own(node_files(site, "tag")) == ["mote/board/sleep.mpy", "mote/nodes/sleeping_tag.mpy"]
    assert not own(node_files(write_site(tmp_path / "awake"), "tag"))


@pytest.mark.parametrize("chip", ["esp32", "esp32c3"])
def test_a_uart_catches_it_awake_and_native_usb_needs_plugging_in(site, tmp_path, alone, chip):
    main = preinstall(tmp_path / "board", site, "tag") / "main.py"
    source = main.read_text()
    assert LOOP in source
    main.write_text(source.replace(LOOP, "    console.asked_ms -= 60000\n" + LOOP))
    board = alone(chip=chip)
    wait_until(lambda: board._chip and board._chip._asleep)
    if chip == "esp32c3":
        with pytest.raises(remote.NoAnswer, match="plugged in anew"):
            remote.query_board(board.port, 1)
        board.cut_power()
        main.write_text(source)
        board.power_on()
        assert await_start(board.port).radio_started
    assert remote.query_board(board.port).chip == chip
