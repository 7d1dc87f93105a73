from mote.backends.sensor_row import CIRCLE
from mote.filter.belief import Belief
from mote.net.schedule import NEVER
from mote.units import SIGMA


class Lone:
    def __init__(self, config, node):
        self.node, self.belief = node, Belief(config, config["particles"])
        self.levels, self.expected = self.belief.levels, self.belief.cloud.new_readings()
        self.limit = config["wildest"] * SIGMA
        self.weigh_ms, self.due_ms = config["timeline"]["commit_ms"], NEVER

    def open(self):
        self.readings, self.due_ms = {}, self.weigh_ms

    def on_reading(self, sensor, reading, ours):
        self.readings[sensor] = reading

    def on_frame(self, kind, frame, end, same_keeper, phase_ms):
        return True

    def on_time(self, phase_ms):
        belief, self.due_ms = self.belief, NEVER
        belief.predict()
        for sensor, reading in self.readings.items():
            belief.sensors.expect(sensor, self.expected)
            reading = belief.sensors.align(sensor, reading, self.expected)
            circle = belief.sensors.table[sensor][CIRCLE]
            belief.cloud.weigh_reading(self.expected, reading, circle, self.limit)
        belief.estimate(2)
        self.node.publish(belief.gaussian, len(self.readings), True, 0)
        belief.cloud.resample()

    def close(self):
        if self.due_ms != NEVER:
            self.on_time(0)


build = Lone
