"""Updates over the air in the simulator: python tools/air_campaign.py [--runs N] [--times]

Each run has loss, power cuts, nodes that are off, and at times a computer that goes away. It passes
if no node ever starts on a mixture of files, all run again afterwards, the ledger claims nothing
false, and the same command then brings all up to date. --times measures whole rooms instead.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from air_rehearsal import KEY, Rehearsal, Tables, site_tables
from moteflow.boards import ledger
from moteflow.errors import MoteflowError
from moteflow.node_config import build_network_config

ROOM, CHAIN = "A0,0 A8,0 B4,6 T", "A0,3 R4,3 A8,3 B12,3 T"
TWELVE = "A0,0 A8,0 A8,6 A0,6 B4,0 B4,6 B0,3 B8,3 B2,2 B6,2 B2,4 B6,4 T"
FOUR_HOPS = "A0,3 A4,3 A8,3 A12,3 A16,3 B1,0 B3,6 B5,0 B9,6 B11,0 B13,6 B16,0 T"


class Unplugged(Exception):
    """The computer has gone away."""


def calibrated(tables: Tables) -> Tables:
    """With a map for each sensor, of the size that `calibrate` gives a hall."""
    dice = random.Random(0)

    def fitted() -> Tables:
        rows = [[round(dice.gauss(0, 2), 1) for _ in range(12)] for _ in range(12)]
        return {"power": round(dice.uniform(-65, -55), 1), "map": rows}

    return tables | {"node": [n | fitted() if "sensor" in n else n for n in tables["node"]]}


def run_one(seed: int) -> tuple[str | None, Counter[str]]:
    """What went wrong, and what befell the update."""
    dice = random.Random(seed)
    tables = site_tables(CHAIN, 1.0, radio={"range": 4.5}) if seed % 2 else site_tables(ROOM, 1.0)
    loss, burst = dice.choice([0.1, 0.2, 0.3]), dice.choice([1, 1, 3])
    with tempfile.TemporaryDirectory() as folder:
        trial = Rehearsal(Path(folder), tables, seed, loss=loss, burst=burst, collisions=True)
        new_tracker = {"tracker": {"particles": 8, "algorithm": "parametric"}}
        trial.edit(tables | (new_tracker if seed % 5 == 0 else {"sensor": {"rssi": {"noise": 3}}}))
        off = _plan_faults(trial, dice)
        seen: Counter[str] = Counter()
        try:
            report = trial.update()
            seen["left some behind" if report.behind else "finished at once"] += 1
            if not set(off) <= report.behind.keys() or report.needs_cable:
                return f"{off} were off, but it said {report}", seen
            if wrong := [name for name in report.updated if not _is_new(trial, name)]:
                return f"{wrong} are not updated, as it said", seen
        except (Unplugged, MoteflowError):
            seen["lost the computer or the gateway"] += 1
        seen["cuts amid a change to the flash"] += trial.flash_cuts
        return _recover(trial, dice), seen


def _plan_faults(trial: Rehearsal, dice: random.Random) -> list[str]:
    """Returns the nodes that are off throughout."""
    names = list(trial.motes)
    off = dice.sample(names[1:], dice.choice([0, 0, 1]))
    for name in names:
        mote = trial.motes[name]
        if name in off:
            mote.power_off()
        elif dice.random() < 0.4:  # a calibration makes about 55 changes
            mote.program.flash.cut_at = mote.program.flash.changes + dice.randrange(60)
        elif dice.random() < 0.3:
            trial.cut_power(name, dice.uniform(0, 40), dice.choice([0.3, 5, 30]))
    if dice.random() < 0.25:
        agenda = trial.room.agenda
        agenda.at(agenda.now_us + dice.randrange(40_000_000), _unplug, trial)
    return off


def _unplug(trial: Rehearsal) -> None:
    if trial.updating:
        raise Unplugged


def _is_new(trial: Rehearsal, name: str) -> bool:
    return trial.files(name) == trial.wanted[name] and not trial.on_probation(name)


def _recover(trial: Rehearsal, dice: random.Random) -> str | None:
    for mote in trial.motes.values():
        mote.power_on()
    trial.room.run(dice.choice([5, 5, 130]))  # after which all on probation have gone back
    known, network = ledger.read_ledger(trial.path), build_network_config(trial.site, KEY)
    for index, node in enumerate(trial.site.nodes):
        claims_new = known[node.mac] == ledger.fingerprint(trial.site, network, index)
        if claims_new and not _is_new(trial, node.name):
            return f"the ledger is wrong about {node.name}"
    for _ in range(3):  # some of the faults may be still to come
        with suppress(MoteflowError, Unplugged):
            if not trial.update().behind:
                break
        trial.room.run(30)
    for mote in trial.motes.values():
        mote.program.flash.cut_at = None
    trial.room.run(31 * (not all(mote.loop for mote in trial.motes.values())))
    if trial.mixtures:
        return f"{trial.mixtures} started on a mixture of files"
    stuck = [name for name, mote in trial.motes.items() if not (mote.loop and _is_new(trial, name))]
    return f"{stuck} are dead or behind" if stuck else None


def measure_times(seed: int) -> None:
    for title, tables, loss in [
        ("12 nodes, 0.2 s", site_tables(TWELVE, 0.2, tracker={}), 0.1),
        ("12 nodes, 1 s", site_tables(TWELVE, 1.0, tracker={}), 0.1),
        (
            "12 nodes, 4 hops, 0.5 s",
            site_tables(FOUR_HOPS, 0.5, tracker={}, radio={"range": 4.5}),
            0.3,
        ),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            trial = Rehearsal(Path(folder), tables, seed, loss=loss, collisions=True)
            trial.edit(calibrated(tables))
            began_s = trial.room.now_s()
            report = trial.update()
        switched_s = max(trial.started_s.values()) - began_s
        print(
            f"{title}, {loss:.0%} loss: {len(report.updated)} of {len(trial.motes)} switched after "
            f"{switched_s:.0f} s, done after {trial.room.now_s() - began_s:.0f} s; tracking paused "
            f"for {trial.longest_pause_s():.1f} s"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the first run")
    parser.add_argument("--times", action="store_true")
    arguments = parser.parse_args()
    if arguments.times:
        measure_times(arguments.seed)
        return 0
    total: Counter[str] = Counter(failed=0)
    for seed in range(arguments.seed, arguments.seed + arguments.runs):
        problem, seen = run_one(seed)
        total.update(seen)
        if problem:
            total["failed"] += 1
            print(f"seed {seed}: {problem}", flush=True)
    print(f"{arguments.runs} runs:", "; ".join(f"{what}: {n}" for what, n in total.items()))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
