"""Every firmware module compiles for both of the ESP32's architectures."""

import pytest

from motesim.viper import KernelError
from motesim.viper.catalog import firmware_modules, viper_trees
from motesim.viper.mpy import ARCHITECTURES, compile_module, machine_code
from support import ROOT


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_module_compiles(architecture):
    for path in [ROOT / "firmware" / "main.py", *firmware_modules().values()]:
        assert compile_module(path, architecture).startswith(b"M\x06")
        assert list(machine_code(path, architecture)) == list(viper_trees(path))


def test_a_viper_type_error_is_reported(tmp_path):
    source = tmp_path / "wrong.py"
    source.write_text("@micropython.viper\ndef half(a: int) -> int:\n    return a / 2\n")
    with pytest.raises(KernelError, match="does not compile"):
        compile_module(source, "rv32imc")
