"""The kernels that work on the bytes of frames. These are exact, and held to `struct`."""

import struct

import numpy as np

from firmware.backends.fixed.twin import error, ints, pick, twin
from mote import ticks
from mote.backends.fixed.kernels import indices
from mote.net import fields, frames

WRAP = 2**30
RELEASE = frames.FORMAT | frames.KERNELS << 8
SLOTS = 9


def header(config=9, era=5, step=0, sender=2, kind=8, sequence=0, boots=0, status=0, phase_ms=0):
    numbers = 7, config, era, step, sender, kind, sequence, boots, status, phase_ms
    return bytearray(struct.pack(frames.HEADER, frames.FORMAT, frames.KERNELS, *numbers))


@twin(fields.put_uint, "bytes", "1 to 4 bytes", bound=0)
def put_uint(run, rng):
    frame, at, size, value = bytearray(8), pick(rng, 0, 4), pick(rng, 1, 4), pick(rng, 0, WRAP - 1)
    assert run(frame, at, value, size) == at + size
    return abs(int.from_bytes(frame, "little") - (value % 256**size << 8 * at))


@twin(fields.get_uint, "a number", "1 to 4 bytes", bound=0)
def get_uint(run, rng):
    frame, at, size = bytearray(rng.bytes(8)), pick(rng, 0, 4), pick(rng, 1, 4)
    return abs(run(frame, at, size) - int.from_bytes(frame[at : at + size], "little") % WRAP)


@twin(frames.match_mac, "0 or not", "any", bound=0)
def match_mac(run, rng):
    mac, blank = bytearray(rng.bytes(32)), bytearray(12)
    assert run(blank, 3, mac, 1) == 0 and blank == bytes(3) + mac[: frames.MAC_BYTES] + bytes(1)
    frame = bytearray(3) + mac[:12]
    frame[pick(rng, 0, 14)] ^= 1 << pick(rng, 0, 7)
    matches = frame[3 : 3 + frames.MAC_BYTES] == mac[: frames.MAC_BYTES]
    return (run(frame, 3, mac, 0) == 0) != matches


@twin(frames.screen_header, "a cause", "any header", bound=0)
def screen_header(run, rng):
    least = frames.BODY + frames.MAC_BYTES
    length = int(rng.choice([0, least - 1, least, 99, frames.MAX_FRAME, frames.MAX_FRAME + 1]))
    frame, spoiled = header(), int(rng.integers(6))
    frame[spoiled] ^= 4
    wanted = ["dropped_release", "dropped_site", ""][spoiled // 2]
    wanted = wanted if least <= length <= frames.MAX_FRAME else "dropped_malformed"
    return frames.CAUSES[run(frame, length, ints([RELEASE, 7]))] != wanted


OWN = [RELEASE, 7, 9, 1, 4, 200, 28, 3]  # we are node 1 of 4, and 3 are of class A


def times_and_causes(run, rng):
    own_step, start_ms, own_era = pick(rng, 0, WRAP - 1), pick(rng, 0, WRAP - 1), pick(rng, 0, 2)
    steps, own_phase_ms = pick(rng, -2000, 2000) * pick(rng, 0, 1), pick(rng, -50, 300)
    sent = {"config": 9 - (rng.random() < 0.1), "era": pick(rng, 0, 2), "sender": pick(rng, 0, 4)}
    sent |= {"step": (own_step + steps) % WRAP, "phase_ms": pick(rng, 0, 250)}
    sent["kind"] = int(rng.choice([frames.WELCOME, frames.BEACON, frames.BEAT - 1, frames.BEAT]))
    with_mesh = frames.MESH_BODY + frames.MAC_BYTES
    length = int(rng.choice([with_mesh - 1, with_mesh, frames.MAX_FRAME]))
    found, latest = ints([0] * 6), ints([(sent["step"] - 9) % WRAP, 0] * 4)
    times = own_era, own_step, start_ms, (start_ms + own_phase_ms) % WRAP
    cause = run(header(**sent), length, ints(OWN), found, latest, *times)
    if sent["config"] != 9:
        return frames.CAUSES[cause] != "dropped_config"
    phase_ms = sent["phase_ms"] + (3 if length == frames.MAX_FRAME else 1)  # its time on the air
    lead_ms = phase_ms - own_phase_ms + 200 * np.clip(steps, -1000, 1000)
    timely = sent["era"] == own_era != 0 and -56 <= lead_ms <= 28
    wanted = "" if timely else "dropped_untimely"
    if sent["kind"] == frames.BEAT and (length < with_mesh or sent["sender"] == 3):
        wanted = "dropped_malformed"
    wanted = "greeting" if sent["kind"] == frames.WELCOME else wanted
    wanted = {1: "dropped_replayed", 4: "dropped_malformed"}.get(sent["sender"], wanted)
    assert ("greeting" if cause == frames.GREETING else frames.CAUSES[cause]) == wanted
    assert (sent["step"] in latest[::2]) == (not wanted)
    return error(found, [sent["sender"], sent["era"], sent["step"], phase_ms, lead_ms, timely])


def replays(run, rng):
    last, last_sequence, age = pick(rng, 0, WRAP - 1), pick(rng, 0, 256), pick(rng, -4, 4)
    step, sequence = (last - age) % WRAP, pick(rng, 0, 255)
    frame, latest = header(step=step, sequence=sequence), ints([0] * 4 + [last, last_sequence])
    follows = last_sequence < 256 and 0 < (sequence - last_sequence) % 256 < 128
    later = follows if age == 0 else age not in (1, 2)
    cause = run(frame, 40, ints(OWN), ints([0] * 6), latest, 5, step, 0, 0)
    assert frames.CAUSES[cause] == ("" if later else "dropped_replayed")
    return error(latest[4:], [step, sequence] if later else [last, last_sequence])


@twin(frames.read_header, "ms", "any header, time and sequence", bound=0)
def read_header(run, rng):
    return max(times_and_causes(run, rng), replays(run, rng))


@twin(ticks.ticks_add, "ticks", "any, and a change within ±2^29", bound=0)
def ticks_add(run, rng):
    start, change = pick(rng, 0, WRAP - 1), pick(rng, -WRAP // 2, WRAP // 2 - 1)
    return abs(run(start, change) - (start + change) % WRAP)


@twin(ticks.ticks_diff, "ticks", "any two within 2^29 of each other", bound=0)
def ticks_diff(run, rng):
    start, change = pick(rng, 0, WRAP - 1), pick(rng, -WRAP // 2, WRAP // 2 - 1)
    return abs(run((start + change) % WRAP, start) - change)


@twin(frames.tally, "counts", "any header", bound=0)
def count_frames(run, rng):
    table, first, missed = ints([0] * 2 * frames.TALLY_WORDS), pick(rng, 0, 255), pick(rng, 0, 200)
    boots, status = pick(rng, 0, 1), pick(rng, 0, 255)
    run(table, 1, header(sequence=first), 5)
    frame = header(sequence=(first + missed + 1) % 256, boots=boots, status=status)
    assert run(table, 1, frame, 77) == status
    return error(table[frames.TALLY_WORDS :][:5], [77, 2, 0 if boots else missed, boots, status])


def coded(rng):
    """A table of codes, the slots' widths, the flag of a refined code, and all that as bytes."""
    widths, refined = pick(rng, 1, 5, SLOTS).tolist(), 0x40 * pick(rng, 0, 1)
    table, bits = bytearray(2 * SLOTS), ""
    for slot, width in enumerate(widths):
        heard, far, index, byte = (int(rng.integers(top)) for top in (2, 2, 2**width, 256))
        table[slot] = heard * (0x80 | 0x40 * far | index)
        bits = (f"{index:0{width}b}{far}1" if heard else "0") + bits
        if table[slot] & refined:
            table[SLOTS + slot], bits = byte, f"{byte:08b}{bits}"
    return table, bytearray(widths), refined, int(bits, 2).to_bytes(-(-len(bits) // 8), "little")


@twin(indices.pack, "bytes", "1 to 5 bits an index", bound=0)
def pack(run, rng):
    (table, widths, refined, packed), frame = coded(rng), bytearray(24)
    end = run(frame, 2, SLOTS, table, widths, refined)
    return frame[2:end] != packed


@twin(indices.unpack, "codes", "1 to 5 bits an index", bound=0)
def unpack(run, rng):
    (table, widths, refined, packed), found = coded(rng), bytearray(2 * SLOTS)
    frame, end = bytearray(2) + packed + bytes(1), 2 + len(packed)
    for wrong_end in (end - 1, end + 1):
        assert not run(frame, 2, wrong_end, SLOTS, bytearray(2 * SLOTS), widths, refined)
    assert run(frame, 2, end, SLOTS, found, widths, refined)
    return found != table


@twin(indices.fill_gaps, "codes", "any", bound=0)
def fill_gaps(run, rng):
    table, other = coded(rng)[0], coded(rng)[0]
    wanted = np.where(np.tile(list(table[:SLOTS]), 2), list(table), list(other))
    lacking = sum(bool(ours and not theirs) for ours, theirs in zip(table[:SLOTS], other))
    assert run(SLOTS, table, other) == lacking
    return error(list(table), wanted)


@twin(indices.count_flagged, "a count", "any", bound=0)
def count_flagged(run, rng):
    table, flag = coded(rng)[0], int(rng.choice([0x40, 0x80]))
    return abs(run(SLOTS, table, flag) - np.count_nonzero(np.array(table[:SLOTS]) & flag))
