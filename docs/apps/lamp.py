from machine import Pin

lamp = Pin(5, Pin.OUT, value=0)
inside = {}  # by target


def on_position(position):
    inside[position.target] = position.zone == "desk"
    lamp.value(any(inside.values()))
