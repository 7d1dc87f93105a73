from machine import UART

uart = UART(1, baudrate=115200, tx=4, rx=5)


def on_position(position):
    if position.own:  # the target that carries this tag
        numbers = position.x, position.y, position.radius
        uart.write("%.2f,%.2f,%.2f," % numbers + position.state + "\n")
        uart.flush()  # before the tag sleeps
