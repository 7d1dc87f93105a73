from moteflow.api import Driver


class HcSr04(Driver):
    device, kinds, firmware = "hc-sr04", ["range"], "hc_sr04.py"
    pins = ["trigger", "echo"]  # a 5 V part's echo needs a divider
    every_ms = 100
    metres_per_second = 343.0

    def signal(self, reading):
        return 2e6 * reading / self.metres_per_second
