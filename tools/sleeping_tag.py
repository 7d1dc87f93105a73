"""How often a sleeping tag is heard, and how long it lasts, on main.py in virtual time.

python tools/sleeping_tag.py [--seconds 3600] [--period 1] [--targets 1] [--loss 0.1]
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from air_rehearsal import Rehearsal, Tables, site_tables
from moteflow.check.power import BATTERY_MAH, current_ma
from motesim.clock import SLEEP_ERROR_PPM


@dataclass(frozen=True)
class Measured:
    heard: float  # the share of its turns in which the gateway's estimate used a reading
    current_ma: float


def tables_with_sleepers(places: str, period_s: float = 1.0, targets: int = 1) -> Tables:
    tables = site_tables(places + " T" * targets, period_s)
    for node in tables["node"][-targets:]:
        node |= {"sleep": True} | ({"target": f"on {node['name']}"} if targets > 1 else {})
    return tables


def measure(trial: Rehearsal, seconds: float) -> Measured:
    """Of the last tag. The gateway must not restart meanwhile."""
    tag, gateway = list(trial.motes.values())[-1], trial.room.gateway.loop
    assert gateway
    heard: list[bool] = []

    def on_estimate(estimate: Any) -> None:
        if estimate.target == tag.target:
            heard.append(estimate.heard > 0)

    gateway.node.listeners.append(on_estimate)
    on_us, asleep_us = tag.radio_powered_us(), tag.asleep_us()
    trial.room.run(seconds)
    gateway.node.listeners.remove(on_estimate)
    spent_us = tag.radio_powered_us() - on_us, tag.asleep_us() - asleep_us
    draw_ma = current_ma(*(part_us / 1e6 / seconds for part_us in spent_us))
    return Measured(sum(heard) * trial.site.period / seconds, draw_ma)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3600)
    parser.add_argument("--period", type=float, default=1.0)
    parser.add_argument("--targets", type=int, default=1)
    parser.add_argument("--loss", type=float, default=0.1)
    parser.add_argument("--error-ppm", type=int, default=SLEEP_ERROR_PPM, help="of its clock")
    arguments = parser.parse_args()
    tables = tables_with_sleepers("A0,0 B6,0 A6,4 B0,4", arguments.period, arguments.targets)
    with tempfile.TemporaryDirectory() as folder:
        trial = Rehearsal(Path(folder), tables, loss=arguments.loss, collisions=True)
        tag = list(trial.motes.values())[-1]
        tag.sleep_error_ppm = arguments.error_ppm
        inside = measure(trial, arguments.seconds)  # with its first minute, in which it is awake
        tag.neighbours, tag.rssi_dbm = [], lambda sender: None
        outside = measure(trial, arguments.seconds / 10)
    for place, own in (("in the room", inside), ("out of it", outside)):
        hours = f"{BATTERY_MAH / own.current_ma:.0f} hours on {BATTERY_MAH:g} mAh"
        print(f"{place}: heard in {own.heard:.1%} of steps, {own.current_ma:.1f} mA, {hours}")


if __name__ == "__main__":
    main()
