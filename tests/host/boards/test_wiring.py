import json

import pytest
from esptool.targets import CHIP_DEFS

from moteflow import paths
from moteflow.boards.wiring import check_wiring, wiring_config
from moteflow.errors import InputError
from moteflow.site import site_from_tables
from moteflow.site.profiles import all_profiles, load_profile, profile_for_chip


def site_with(**keys):
    node = {"name": "door", "class": "A", "position": [0, 0], "sensor": "lamp"} | keys
    shadow = {"shadow": {"window": [[0, 1], [0, 2]]}}
    return site_from_tables({"area": {"x": [0, 6], "y": [0, 4]}, "sensor": shadow, "node": [node]})


@pytest.mark.parametrize("name", ["esp32", "esp32s2", "esp32s3", "esp32c3", "esp32c6"])
def test_profiles_agree_with_esptool(name):
    profile, chip = load_profile(name), CHIP_DEFS[name]
    assert profile.chip == chip.CHIP_NAME
    assert profile.image_offset == chip.BOOTLOADER_FLASH_OFFSET
    assert profile.image_chip_id == chip.IMAGE_CHIP_ID
    assert {profile.sda, profile.scl} <= set(profile.i2c_pins)
    assert not set(profile.adc1_pins) & set(profile.adc2_pins)


def test_adding_a_board_is_adding_a_file(tmp_path, monkeypatch):
    text = (paths.BOARDS / "esp32c3.toml").read_text()
    monkeypatch.setattr(paths, "BOARDS", tmp_path)
    (tmp_path / "esp32c3.toml").write_text(text)
    (tmp_path / "button.toml").write_text(text.replace("sda = 8", "sda = 6"))
    assert [profile.name for profile in all_profiles()] == ["button", "esp32c3"]
    assert wiring_config(site_with(board="button"), 0)["sda"] == 6
    assert profile_for_chip("ESP32C3").name == "esp32c3"
    (tmp_path / "button.toml").write_text(text.replace("format = 1", "format = 2"))
    with pytest.raises(InputError, match="button.toml must say 'format = 1'"):
        load_profile("button")


def test_defaults_are_filled_in():
    config = wiring_config(site_with(board="esp32"), 0)
    assert config == {"device": "bh1750", "sda": 21, "scl": 22, "address": 0x23}
    config = wiring_config(site_with(sensor="shadow", wiring={"device": "ldr", "pin": 34}), 0)
    assert json.loads(json.dumps(config)) == config
    assert (config["drop"], config["top_volts"]) == (0.3, 2.45)


def test_no_config_without_a_light_sensor_or_without_hardware():
    assert wiring_config(site_with(sensor="rssi", board="esp32"), 0) is None
    assert wiring_config(site_with(), 0) is None


def test_pins_that_some_modules_use_for_memory_are_taken_with_a_warning(capsys):
    for _ in range(2):
        assert wiring_config(site_with(board="esp32", wiring={"sda": 16}), 0)["sda"] == 16
    assert capsys.readouterr().err.count("'sda' 16 on esp32 carries flash or PSRAM") == 1


def test_the_attached_board_decides():
    site = site_with(wiring={"device": "ldr", "pin": 4})
    assert wiring_config(site, 0, "esp32c3")["pin"] == 4
    with pytest.raises(InputError, match="ADC2"):
        wiring_config(site, 0, "esp32")


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"board": "esp32-c3", "sensor": "rssi"}, "did you mean 'esp32c3'"),
        ({"board": "esp32c3", "wiring": {"device": "ldr", "pin": 5}}, "ADC2.*0, 1, 2, 3, 4"),
        ({"wiring": {"device": "ldr", "pin": 25}}, "ADC2"),
        ({"board": "esp32c6", "wiring": {"device": "ldr", "pin": 9}}, "has no ADC"),
        ({"wiring": {"device": "photodiode"}}, "no 'pin'"),
        ({"wiring": {"device": "bh175"}}, "did you mean 'bh1750'"),
        ({"wiring": {"device": ["ldr"]}}, "must be one of"),
        ({"wiring": {"sdaa": 1}}, "did you mean 'sda'"),
        ({"wiring": {"sda": 1, "scl": 2, "drop": 0.2}}, "unknown key 'drop'"),
        ({"wiring": {"sda": 1}}, "no 'scl'"),
        ({"wiring": {"sda": 1, "scl": 2, "address": 23}}, "0x23"),
        ({"board": "esp32", "wiring": {"sda": 34}}, "cannot carry I2C"),
        ({"board": "esp32", "wiring": {"sda": 12}}, "does not boot. Use one of 0, 4, 5, 13"),
        ({"board": "esp32s2", "wiring": {"scl": 45}}, "does not boot"),
        ({"board": "esp32s3", "wiring": {"sda": 45}}, "does not boot"),
        ({"board": "esp32", "wiring": {"sda": 22}}, "both 22"),
        ({"sensor": "rssi", "wiring": {"sda": 1}}, "a sensor with a driver"),
    ],
)
def test_bad_wiring_is_refused(keys, message):
    with pytest.raises(InputError, match=f"node 'door': .*{message}"):
        check_wiring(site_with(**keys))
