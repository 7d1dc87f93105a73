import errno
import io
import json
import socket
import termios
import threading

import pytest
import serial

from flashing import CHIPS, image_for, usb
from moteflow import cli
from moteflow.boards import images, loader
from moteflow.commands import flash as flash_command
from moteflow.errors import MoteflowError
from moteflow.gateway.ports import choose_port, open_port
from moteflow.site.profiles import load_profile
from motesim.board import RomLoader, SimulatedBoard
from support import moteflow_json

MAC = "02:11:22:33:44:55"
C3 = load_profile("esp32c3")


@pytest.fixture
def firmware(tmp_path):
    (tmp_path / "fw.bin").write_bytes(image_for())
    return tmp_path / "fw.bin"


@pytest.fixture
def rom():
    return RomLoader("esp32c3", MAC)


@pytest.fixture
def board(tmp_path, rom):
    with SimulatedBoard(tmp_path / "board", rom) as board:
        (board.folder / "notes.txt").write_text("mine")
        yield board


@pytest.fixture
def flash(capsys):
    def flash(*arguments):
        status = cli.main(["flash", *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, out if status == 0 else err.partition("moteflow: error: ")[2]

    return flash


def untouched(rom, board):
    return rom.flash.count(0x5A) == len(rom.flash) and (board.folder / "notes.txt").exists()


@pytest.mark.parametrize("chip", CHIPS)
def test_the_image_lands_at_the_chips_offset_and_boots(chip, tmp_path, firmware, flash):
    image, rom = image_for(chip), RomLoader(chip, MAC)
    firmware.write_bytes(image)
    with SimulatedBoard(tmp_path / "board", rom) as board:
        status, out = flash("--port", board.port, "--firmware", firmware, "--yes", "--json")
        assert status == 0, out
    assert rom.flash == (b"\xff" * CHIPS[chip][0] + image).ljust(4 << 20, b"\xff")
    assert (json.loads(out)["board"], json.loads(out)["mac"]) == (chip, MAC)


def test_the_real_command_downloads_and_prints_only_json(board, rom, served):
    served.write_bytes(image_for())
    assert moteflow_json("flash", "--port", board.port, "--yes")["offset"] == 0
    assert rom.flash.startswith(image_for()) and not list(board.folder.iterdir())


def test_the_cache_is_used_and_repaired(served, tmp_path):
    served.write_bytes(image_for())
    cached = tmp_path / "cache" / "moteflow" / C3.stock_image
    images.stock_image(C3)
    cached.write_bytes(cached.read_bytes()[:-100])
    assert images.stock_image(C3).data == image_for()
    served.unlink()
    assert images.stock_image(C3).data == image_for()


@pytest.mark.parametrize(
    "content, message",
    [(None, "404"), (b"<html>Log in</html>", "not an ESP32"), (image_for("esp32"), "another chip")],
    ids=["missing", "portal", "other chip"],
)
def test_a_bad_download_is_not_kept(served, tmp_path, content, message):
    if content:
        served.write_bytes(content)
    with pytest.raises(MoteflowError, match=f"{message}.*--firmware"):
        images.stock_image(C3)
    assert not (tmp_path / "cache").exists()


def test_a_silent_server_does_not_hang(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv(images.URL_VARIABLE, f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setattr(images, "SILENCE_SECONDS", 0.1)
        with pytest.raises(MoteflowError, match="timed out"):
            images.stock_image(C3)


def test_no_network(board, rom, flash):
    status, message = flash("--port", board.port, "--yes")
    assert status == 1 and "cannot download" in message and "--firmware" in message
    assert untouched(rom, board)


BAD_IMAGES = {
    "is for an ESP32-S3, but the board is an ESP32-C3": image_for("esp32s3"),
    "not an ESP32 image": b"",
    "an application alone": image_for()[0x10000:],
    "cut short": image_for()[:-2000],
    "damaged": image_for()[:-2000] + bytes(4) + image_for()[-1996:],
    "does not hold MicroPython": image_for(name=b"Blink..."),
}


@pytest.mark.parametrize("message", BAD_IMAGES)
def test_a_wrong_image_is_refused_before_erasing(board, rom, firmware, flash, message):
    firmware.write_bytes(BAD_IMAGES[message])
    status, said = flash("--port", board.port, "--firmware", firmware, "--yes")
    assert status == 2 and message in said and "fw.bin" in said
    assert untouched(rom, board)


def test_an_image_merged_from_address_zero_is_taken(firmware):
    firmware.write_bytes(b"\xff" * 0x1000 + image_for("esp32"))
    assert images.read_image(firmware).data == image_for("esp32")


@pytest.mark.parametrize("rom", [RomLoader("esp32c3", flash_megabytes=2)])
def test_too_little_flash(board, rom, firmware, flash):
    status, message = flash("--port", board.port, "--firmware", firmware, "--yes")
    assert status == 2 and "2MB" in message and untouched(rom, board)


@pytest.mark.parametrize(
    "answer, terminal, expected", [("y\n", True, 0), ("\n", True, 1), ("y\n", False, 2)]
)
def test_it_asks_before_erasing(
    board, rom, firmware, flash, monkeypatch, answer, terminal, expected
):
    stdin = io.StringIO(answer)
    stdin.isatty = lambda: terminal
    monkeypatch.setattr("sys.stdin", stdin)
    assert flash("--port", board.port, "--firmware", firmware)[0] == expected
    assert untouched(rom, board) == (expected != 0)


@pytest.mark.parametrize("fault", [{"worn_address": 0x10000}, {"dies_when_writing": True}], ids=str)
def test_a_failed_write(board, rom, firmware, flash, fault):
    vars(rom).update(fault)
    status, message = flash("--port", board.port, "--firmware", firmware, "--yes")
    assert status == 1 and "writing to the board" in message and "--baud 115200" in message


def test_no_micropython_afterwards(board, rom, firmware, flash, monkeypatch):
    rom.holds_micropython = lambda: False
    monkeypatch.setattr(flash_command, "BOOT_SECONDS", 1.0)
    status, message = flash("--port", board.port, "--firmware", firmware, "--yes")
    assert status == 1 and "written and verified, but no MicroPython" in message


def test_a_chip_that_stays_in_download_mode_is_restarted(board, rom, firmware, flash, monkeypatch):
    rom.reset_line = False
    monkeypatch.setattr(flash_command, "BOOT_SECONDS", 4.0)
    status, message = flash("--port", board.port, "--firmware", firmware, "--yes")
    assert status == 0, message


def test_a_board_that_comes_back_under_another_name(tmp_path, usb_ports):
    with SimulatedBoard(tmp_path / "board") as board:
        gone, other = str(tmp_path / "gone"), str(tmp_path / "other")
        usb_ports += [usb(board.port), usb(other)]
        assert flash_command._confirm_boot(gone, {gone, other}).port == board.port


def test_a_running_board_leaves_native_usb_and_returns_as_its_loader(
    board, rom, tmp_path, firmware, flash, usb_ports, monkeypatch
):
    with SimulatedBoard(tmp_path / "running") as running:
        usb_ports.append(usb(running.port))

        def leave(_):
            monkeypatch.setattr(serial.Serial, "reset_input_buffer", flush)
            running.cut_power()
            usb_ports.clear()
            threading.Timer(0.5, usb_ports.append, [usb(board.port)]).start()
            raise termios.error(errno.EIO, "Input/output error")

        flush = serial.Serial.reset_input_buffer
        monkeypatch.setattr(serial.Serial, "reset_input_buffer", leave)
        status, out = flash("--firmware", firmware, "--yes", "--json")
    assert status == 0 and json.loads(out)["port"] == board.port, out
    assert rom.flash.startswith(image_for())


@pytest.mark.parametrize(
    "system, vid", [("Windows", 0x10C4), ("Windows", 0x303A), ("Linux", 0x10C4)]
)
def test_a_cp210x_on_windows_never_gets_rts_without_dtr(system, vid, usb_ports, monkeypatch):
    class Port:
        dtr = rts = True  # pyserial's defaults
        states = []

        def open(self):
            self.states.append((self.dtr, self.rts))

        def __setattr__(self, name, value):
            vars(self)[name] = value
            if self.states:
                self.open()

    usb_ports.append(usb("COM3", vid))
    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Port())
    careful = [(False, False), (True, False)] * ((system, vid) == ("Windows", 0x10C4))
    assert open_port("com3").states == [*careful, (True, True)]


def test_choosing_a_port(usb_ports, flash, tmp_path):
    one, two = str(tmp_path / "one"), str(tmp_path / "two")
    usb_ports.append(usb(str(tmp_path / "modem"), vid=0x1199))
    status, message = flash()
    assert status == 1 and message.startswith("no board found")
    usb_ports.append(usb(one))
    assert choose_port(None) == one
    assert flash("--port", two) == (1, f"there is no port {two}. There are boards on: {one}.\n")
    usb_ports.append(usb(two))
    status, message = flash()
    assert status == 2 and "--port" in message and one in message and two in message


def test_a_busy_port_and_a_file_that_is_no_port(board, firmware, flash):
    with open_port(board.port):
        assert "is busy" in flash("--port", board.port)[1]
    assert "as a serial port" in flash("--port", firmware)[1]


def test_no_permission(board, flash, monkeypatch):
    def refuse(_):  # file modes do not stop root, who may be running the tests
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    assert flash("--port", board.port)[1].startswith(f"no permission to open {board.port}")


def test_a_port_with_no_loader_on_it(tmp_path, flash, monkeypatch):
    monkeypatch.setattr(loader, "CONNECT_ATTEMPTS", 1)
    with SimulatedBoard(tmp_path / "board", boot_seconds=600) as board:
        status, message = flash("--port", board.port, "--yes")
    assert status == 1 and "no ESP32 answers" in message and "BOOT" in message
