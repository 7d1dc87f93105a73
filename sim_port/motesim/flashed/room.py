"""The motes, each of which boots through its own main.py, and the computer's end of a cable."""

from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import Any

from motesim.clock import Crystal
from motesim.flashed.flash import Flash, PowerCut
from motesim.flashed.program import Program
from motesim.flashed.uart import Uart
from motesim.motes import BOOT_US, Mote
from motesim.processor import meter_firmware
from motesim.standins import machine
from motesim.testbed import Room
from motesim.wifi import Wifi

_LOADING_US_PER_BYTE, _LOADING_US_PER_FILE = 5, 5000
_GLANCE = 12000  # instructions, for a frame that is dropped unchecked
_READ_US = 4000


class _Running(BaseException):
    """main.py has reached its loop, whose turns the agenda gives from here on."""


class FlashedMote(Mote):
    def __init__(self, files: dict[str, bytes], *arguments: Any) -> None:
        super().__init__(*arguments)
        self.flash = Flash(files, self.block)
        self.uart = Uart(self.now_us, self.block)
        self.program: Program | None = None
        self._chip = machine.Hardware()
        self.off_us = 300000  # after a cut that the flash brings
        self.system_free_bytes = 14000
        self.heap_free_bytes: Callable[[], int] = lambda: 30000
        self.rssi_dbm: Callable[[int], int | None] = lambda sender: -60
        self.estimates_us: list[int] = []  # when it gave one that used a reading

    def power_on(self) -> None:
        if self.loop:
            return
        self.crystal = Crystal(self._dice.roll(), self._drift_ppm)
        self._turn_began_us, self._boot_us = self._agenda.now_us, -1
        self._processor.resume(self._agenda.now_us)
        self.uart.reset()
        self.program = Program(self.flash, self._hardware(), self.uart)
        self.program.on_import = self._catch_start
        try:
            self._guarded(self.program.run_main)
        except _Running:
            if self.on_boot:
                self.on_boot(self)
            self._plan(self._processor.now_us)
        else:
            assert self._boot_us >= 0, "main.py has ended, and the board is dead"

    def power_off(self) -> None:
        self.flash.mount += 1
        self.program, self._chip = None, machine.Hardware()
        super().power_off()

    def hear(self, sender: bytes, data: bytes, rssi_dbm: int) -> None:
        level_dbm = self.rssi_dbm(sender[4] << 8 | sender[5])
        if level_dbm is not None:
            super().hear(sender, data, level_dbm)

    def light_sleep(self, duration_ms: int) -> None:
        began_us = self.now_us()
        super().light_sleep(duration_ms)
        self.uart.lose_input(began_us, self.now_us())

    def _turn(self) -> None:
        self._processor.resume(self._agenda.now_us)
        self._processor.spend(_GLANCE * len(self.wifi.ring))
        self._guarded(super()._turn)

    def _guarded(self, action: Callable[[], None]) -> None:
        Wifi.current, self._chip.on_feed = self.wifi, self._catch_loop
        self._chip.on_light_sleep = self.light_sleep
        machine.use(self._chip)
        try:
            action()
        except (machine.Reset, PowerCut) as stop:
            boot_us = self.now_us() + BOOT_US + (self.off_us if isinstance(stop, PowerCut) else 0)
            chip, self._chip.reset_cause = self._chip, machine.HARD_RESET
            self.power_off()
            self._boot_us, self._chip = boot_us, self._chip if isinstance(stop, PowerCut) else chip
            self._agenda.at(boot_us, self._boot, boot_us)

    def _catch_loop(self, timeout_ms: int) -> None:
        if self.loop:
            raise _Running

    def _catch_start(self, module: ModuleType) -> None:
        if module.__name__ != "mote.board.startup":
            return
        start = module.start

        def caught(*arguments: Any) -> Any:
            for path, content in self.flash.files.items():
                if path.startswith("mote/"):
                    self.block(_LOADING_US_PER_FILE + _LOADING_US_PER_BYTE * len(content))
            self.loop, self.console = start(*arguments)
            self._watch_estimates(self.loop.node)
            return self.loop, self.console

        vars(module)["start"] = caught

    def _watch_estimates(self, node: Any) -> None:
        if self.role == "A":

            def on_estimate(estimate: Any) -> None:
                self.estimates_us += [self.now_us()] * (estimate.heard > 0)

            node.listeners.append(on_estimate)

    def _hardware(self) -> dict[str, Any]:
        names = "stat ilistdir listdir mkdir remove rmdir rename".split()
        return {
            "os": SimpleNamespace(
                urandom=self._dice.entropy,
                uname=lambda: SimpleNamespace(machine="Simulated board with ESP32C3"),
                **{name: getattr(self.flash, name) for name in names},
            ),
            "machine": machine,
            "time": SimpleNamespace(
                ticks_ms=self.now_ms,
                ticks_diff=int.__sub__,
                sleep_ms=lambda duration_ms: self.block(1000 * duration_ms),
            ),
            "select": SimpleNamespace(poll=lambda: self.uart, POLLIN=1),
            "esp32": SimpleNamespace(
                idf_heap_info=lambda _: [(120000, self.system_free_bytes, 0, 0)]
            ),
            "gc": SimpleNamespace(
                collect=self._processor.collect,
                threshold=lambda _: None,
                mem_alloc=lambda: 0,
                mem_free=lambda: self.heap_free_bytes(),
            ),
        }


class FlashedRoom(Room):
    """It is also the cable to the mote `gateway`, as moteflow.air wants one."""

    port = "the simulated cable"
    motes: dict[int, FlashedMote]

    def __init__(self, job: dict[str, Any], files: dict[int, dict[str, bytes]]) -> None:
        """`files` is by node id. Their sensors must be radios."""
        meter_firmware(job["tracker"], job["stages"])
        super().__init__(job, lambda entry, *rest: FlashedMote(files[entry["id"]], entry, *rest))
        self.gateway = self.motes[0]

    def run(self, seconds: float) -> None:
        self.agenda.run_until(self.agenda.now_us + round(1e6 * seconds))

    def write(self, data: bytes) -> None:
        self.gateway.uart.send(data, self.agenda.now_us)

    def read(self) -> bytes:
        self.agenda.run_until(self.agenda.now_us + _READ_US)
        return self.gateway.uart.receive(self.agenda.now_us)

    def now_s(self) -> float:
        return self.agenda.now_us / 1e6
