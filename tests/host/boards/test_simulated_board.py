import hashlib
import os
import random
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import pytest
import serial

from flashing import run_mpremote
from moteflow.boards import remote
from moteflow.boards.remote import BoardInfo, check_compatible, query_board
from moteflow.boards.session import stopped
from moteflow.errors import MoteflowError
from moteflow.gateway.ports import PortError, open_port
from motesim.board import SimulatedBoard
from motesim.standins import machine

LOOP = "import time\nprint('main runs')\nwhile True:\n    time.sleep_ms(10)\n"


@pytest.fixture
def start(tmp_path):
    boards = []

    def start(files=None, **setup):
        folder = tmp_path / "board"
        folder.mkdir()
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        boards.append(SimulatedBoard(folder, **setup))
        return boards[-1]

    yield start
    for board in boards:
        board.close()


def test_query_is_honest_about_the_architecture(start):
    info = query_board(start(chip="esp32s3", mac="02:aa:bb:cc:dd:ee").port)
    assert (info.profile.name, info.mac) == ("esp32s3", "02:aa:bb:cc:dd:ee")
    assert (info.architecture, info.mpy_version) == ("x64", (6, 3))
    check_compatible(info)


def test_copy_hash_and_reset(start, tmp_path):
    data = random.Random(1).randbytes(3000)
    (tmp_path / "data").write_bytes(data)
    (tmp_path / "main.py").write_text(LOOP)
    board = start({"boot.py": "print('boot runs')"})
    output = run_mpremote(
        board.port,
        *("fs", "mkdir", ":lib", "+", "fs", "cp", str(tmp_path / "data"), ":/lib/data", "+"),
        *("fs", "cp", str(tmp_path / "main.py"), ":", "+", "fs", "sha256sum", ":lib/data", "+"),
        *("exec", "import os; print(sorted(os.listdir('/')))", "reset"),
    )
    assert (board.folder / "lib" / "data").read_bytes() == data
    assert hashlib.sha256(data).hexdigest() in output
    assert "['boot.py', 'lib', 'main.py']" in output
    assert board.wait_for(b"main runs").endswith(b"FLASH_BOOT)\r\nboot runs\r\nmain runs")
    assert board.resets == [machine.PWRON_RESET, machine.SOFT_RESET, machine.HARD_RESET]


def test_a_ctrl_c_in_the_middle_of_a_compile_leaves_the_board_working(start):
    names = "+".join(f"name{i}" for i in range(10_000))
    board = start({"main.py": f"print('go')\ncompile({names!r}, '', 'eval')\n{LOOP}"})
    with closing(remote.Connection(board.port)) as connection:
        board.wait_for(b"go")
        time.sleep(0.02)  # by which time the compile is mostly looking names up
        connection.interrupt()
        assert connection.run("fresh = 7; print(fresh)") == "7\n"


@pytest.mark.parametrize("main", [LOOP, "print('main runs')\nwhile True: pass"])
def test_mpremote_interrupts_main_and_starts_afresh(start, main):
    board = start({"main.py": "left_over = 1\n" + main})
    board.wait_for(b"main runs")
    assert run_mpremote(board.port, "exec", "print('left_over' in globals())") == "False\n"
    console = board.take_console()
    assert b'File "main.py"' in console and b"KeyboardInterrupt" in console
    assert b"main runs" not in console and b"device.py" not in console


def test_plain_raw_repl_friendly_repl_and_stdin(start):
    board = start({"main.py": "import sys\nprint('got', sys.stdin.read(2))"})
    with open_port(board.port) as port:
        port.write(b"hi")
        board.wait_for(b"got hi\r\n")
        port.write(b"6 * 7\r")
        board.wait_for(b"42\r\n>>> ")
        port.write(b"\x01print(5)\x04")
        board.wait_for(b">OK5\r\n\x04\x04>")
        port.write(b"\x02\x04ho")
        board.wait_for(b"MPY: soft reboot\r\ngot ho")


def test_the_watchdog_survives_a_soft_reset(start):
    board = start()
    with open_port(board.port) as port:
        port.write(b"\x01import machine; machine.WDT(timeout=1500)\x04\x04")
        board.wait_for(b"soft reboot")
        board.wait_for(b"task_wdt")
        board.wait_for(b">>> ")
    assert board.resets == [machine.PWRON_RESET, machine.SOFT_RESET, machine.WDT_RESET]


def test_power_is_cut_after_the_chosen_command(start):
    board = start({"main.py": LOOP})
    board.wait_for(b"main runs")
    with closing(remote.Connection(board.port)) as connection:
        connection.interrupt()
        board.cut_power_after(2)
        with pytest.raises(remote.NoAnswer, match="lost the board"):
            for name in "abc":
                connection.run(f"open('{name}', 'w').close()")
    assert sorted(os.listdir(board.folder)) == ["a", "b", "main.py"]
    with pytest.raises(PortError, match="there is no port"):
        query_board(board.port)
    board.power_on()
    board.wait_for(b"main runs")


def test_hooks_ticks_and_no_firmware_from_the_host(start, tmp_path):
    (tmp_path / "radio_hook.py").write_text(
        "import mote.ticks\n"
        "class Radio: pass\n"
        "def install(hardware, settings):\n"
        "    Radio.about = hardware.chip, settings\n"
        "    return {'espnow': Radio}\n"
    )
    boot = "import espnow, time\ntime.sleep_ms(5)\nprint(espnow.about, time.ticks_ms() < 60000)\n"
    board = start(
        {"boot.py": boot + "import mote.ticks", "main.py": LOOP},
        hooks={"radio_hook": [7]},
        import_paths=[tmp_path],
        first_tick_ms=2**30 - 1,
    )
    console = board.wait_for(b">>> ")
    assert b"('esp32c3', [7]) True" in console
    assert b"ImportError" in console and b"main runs" not in console


def test_native_code_runs_only_for_its_architecture(start, tmp_path):
    board = start()
    source = tmp_path / "kernel.py"
    source.write_text("@micropython.viper\ndef twice(x: int) -> int:\n    return x + x\n")
    for name in ("x64", "rv32imc"):
        out = board.folder / f"{name}.mpy"
        compiler = [sys.executable, "-m", "mpy_cross", f"-march={name}", "-o", out, source]
        subprocess.run(compiler, check=True)
    with pytest.raises(remote.BoardError, match="incompatible .mpy arch.*deploy it") as raised:
        with stopped(board.port) as session:
            session.run("import x64; print(x64.twice(21)); import rv32imc")
    assert raised.value.output.startswith("42\n")


WATCHED = "import machine\nwatchdog = machine.WDT(timeout=2000)\nprint('main runs')\n"


def test_a_boot_py_that_outlasts_a_try_and_the_watchdog_is_waited_for(start, monkeypatch):
    main = WATCHED + "import time\nwhile True: watchdog.feed(); time.sleep_ms(10)"
    board = start({"boot.py": "import time; time.sleep(2.5)", "main.py": main})
    board.wait_for(b"main runs")
    monkeypatch.setattr(remote, "ANSWER_SECONDS", 2.0)
    with stopped(board.port) as session:
        assert session.board.chip == "esp32c3" and machine.WDT_RESET not in board.resets


def test_a_boot_py_that_never_ends_is_not_taken_for_a_blank_board(start, monkeypatch):
    monkeypatch.setattr(remote, "_BOOT_PY_SECONDS", 1.0)
    with pytest.raises(MoteflowError, match="boot.py does not end") as raised:
        query_board(start({"boot.py": LOOP}).port)
    assert "flash" not in str(raised.value)


def test_a_session_opens_the_port_once(start, monkeypatch):
    board, opened, open_ = start(), [], serial.Serial.open
    monkeypatch.setattr(serial.Serial, "open", lambda port: opened.append(open_(port)))
    with stopped(board.port) as session:
        session.inventory()
        session.run("left_over = 1")
        assert session.ask("answer('left_over' in globals())") is False
    board.wait_for(b"rst:0x2")
    assert len(opened) == 1


def test_a_board_that_is_still_booting_is_asked_again(start):
    assert query_board(start({"main.py": LOOP}, boot_seconds=1.0).port, 60).chip == "esp32c3"


def test_a_silent_or_busy_port(start):
    board = start(boot_seconds=600)
    with pytest.raises(remote.NoAnswer, match="no MicroPython answers.*moteflow flash"):
        query_board(board.port, 0.5)
    with open_port(board.port), pytest.raises(PortError, match="is busy"):
        query_board(board.port)


C3 = BoardInfo("PORT", (1, 27, 0), 12038, "ESP32C3 module with ESP32C3", "")


@pytest.mark.parametrize(
    "change, message",
    [
        ({"version": (1, 22, 2)}, "1.22.2 on PORT is too old"),
        ({"mpy": 12038 + 1}, "version 7.3, not 6.3"),
        ({"mpy": 0x306}, "without native code"),
    ],
)
def test_unfit_micropython(change, message):
    check_compatible(C3)
    with pytest.raises(MoteflowError, match=message):
        check_compatible(replace(C3, **change))


def test_chip_names():
    machines = {
        "Generic ESP32 module with ESP32": "esp32",
        "TinyPICO with ESP32-PICO-D4": "esp32",
        "LOLIN_S2_MINI with ESP32-S2FN4R2": "esp32s2",
        "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3": "esp32s3",
    }
    assert {name: replace(C3, machine=name).chip for name in machines} == machines
    with pytest.raises(MoteflowError, match="no profile"):
        _ = replace(C3, machine="Raspberry Pi Pico with RP2040").profile
