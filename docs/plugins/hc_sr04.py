import time

from machine import Pin, time_pulse_us


class Driver:
    def __init__(self, wiring):
        self.trigger = Pin(wiring["trigger"], Pin.OUT, value=0)
        self.echo = Pin(wiring["echo"], Pin.IN)
        self.metres_per_us = wiring["metres_per_second"] / 2e6

    def read(self):
        self.trigger.on()
        time.sleep_us(10)
        self.trigger.off()
        echo_us = time_pulse_us(self.echo, 1, 25_000)
        return echo_us * self.metres_per_us if echo_us > 0 else None
