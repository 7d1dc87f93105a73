"""The layout of a frame, and the kernels that read its header. docs/protocol.md has the fields.

header | for frames of A nodes, the mesh block | body | truncated HMAC

The kernels are here because viper sees only the constants of its own module. They check no index:
a frame's buffer has room for the longest frame, whatever its length.
"""

import micropython
from micropython import const

if False:  # types only
    from viper_types import ptr8, ptr32

FORMAT = const(1)
# Raise this with any change to a kernel's results: motes that differ in it refuse each other.
KERNELS = const(3)

AIR = const(0xA1)  # in place of the format: a frame of mote.board.air, with a layout of its own

MAX_FRAME = const(250)
MAC_BYTES = const(8)

# It starts with the format and the kernels' version, a byte each.
HEADER = "<BBHHIIHBBBBH"
_AT_SITE = const(2)
_AT_CONFIG = const(4)
_AT_ERA = const(6)
_AT_STEP = const(10)
_AT_SENDER = const(14)
AT_KIND = const(16)
_AT_SEQUENCE = const(17)
_AT_BOOTS = const(18)
AT_STATUS = const(19)
_AT_PHASE = const(20)  # ms into the step
BODY = const(22)

# The mesh block, which mote.net.membership writes. The keeper takes the two bytes at BODY.
AT_AGE = const(24)  # steps since the keeper was known alive
AT_DEPTH = const(25)  # hops to it
MESH_BODY = const(26)

HELLO = const(1)
WELCOME = const(2)
BEACON = const(3)
READING = const(4)
FIRST_ENTRY = const(BODY + 2)  # of a READING, after the sender's parent
ENTRY_BYTES = const(6)  # the sensor, then its reading
# 5 is an app's report, which only sites with apps know: see mote.nodes.announcer.
# From BEAT on, kinds have a mesh block. From CALL on, the body starts with the B nodes to wake.
# The exchanges name the kinds above these two.
BEAT = const(8)
CALL = const(32)

# Bits of the status byte.
SENSOR_FAULT = const(1)
OUT_OF_STEP = const(2)
LATE = const(4)
ALONE = const(8)  # an A node that hears none of the others
SHORT_OF_MEMORY = const(16)  # Wi-Fi has less than its reserve
CALLING = const(64)  # a computer wants every node awake
WANTS_READINGS = const(128)  # a gateway asks the other A nodes to send theirs as B nodes do

# Why a frame is not taken, as places in CAUSES. A greeting is for mote.net.joining.
CAUSES = (
    "", "dropped_malformed", "dropped_release", "dropped_site", "dropped_forged", "dropped_config",
    "dropped_replayed", "dropped_untimely",
)  # fmt: skip
MALFORMED = const(1)
_RELEASE = const(2)
_SITE = const(3)
FORGED = const(4)
_CONFIG = const(5)
_REPLAYED = const(6)
UNTIMELY = const(7)
GREETING = const(8)

# The words of `own`, which say what a frame must name and who we are.
_OWN_RELEASE = const(0)  # the format, plus 256 times the kernels' version
_OWN_SITE = const(1)
_OWN_CONFIG = const(2)
_OWN_ID = const(3)
_NODES = const(4)
_PERIOD_MS = const(5)
_SLACK_MS = const(6)
_A_NODES = const(7)

# A sender's tally: when it was last heard, its frames, those lost, and its last header's bytes.
TALLY_WORDS = const(6)
HEARD_MS = const(0)
_FRAMES = const(1)  # 0 for one that has not been heard
_LOST = const(2)
_BOOTS = const(3)
_STATUS = const(4)
_SEQUENCE = const(5)

_HALF_WRAP = const(1 << 29)
_WRAP_MASK = const(0x3FFFFFFF)


@micropython.viper
def match_mac(frame: ptr8, end: int, mac: ptr8, signs: int) -> int:
    """0 if the frame has that MAC, which it is first given if `signs`.

    There is no early exit, so the time says nothing.
    """
    difference = 0
    left = MAC_BYTES
    while left:
        left -= 1
        if signs:
            frame[end + left] = mac[left]
        difference |= frame[end + left] ^ mac[left]
    return difference


@micropython.viper
def screen_header(frame: ptr8, length: int, own: ptr32) -> int:
    """Why the frame is not even worth verifying, or 0."""
    if length < BODY + MAC_BYTES or length > MAX_FRAME:
        return MALFORMED
    if frame[0] | (frame[1] << 8) != own[_OWN_RELEASE]:
        return _RELEASE
    return 0 if frame[_AT_SITE] | (frame[_AT_SITE + 1] << 8) == own[_OWN_SITE] else _SITE


@micropython.viper
def read_header(
    frame: ptr8, length: int, own: ptr32, header: ptr32, latest: ptr32,
    own_era: int, own_step: int, start_ms: int, arrival_ms: int,
) -> int:  # fmt: skip
    """Of a verified frame: why it is not taken, or 0 if it is timely and new.

    `header` gets its sender, era and step; the sender's phase at its arrival; by how many ms the
    sender's clock leads ours; and whether that puts it on our schedule.
    `latest` has each sender's last step and sequence. A sequence of 256 bars all of that step.
    """
    if frame[_AT_CONFIG] | (frame[_AT_CONFIG + 1] << 8) != own[_OWN_CONFIG]:
        return _CONFIG
    era = frame[_AT_ERA] | (frame[_AT_ERA + 1] << 8) | (frame[_AT_ERA + 2] << 16)
    era |= (frame[_AT_ERA + 3] & 63) << 24
    step = frame[_AT_STEP] | (frame[_AT_STEP + 1] << 8) | (frame[_AT_STEP + 2] << 16)
    step |= (frame[_AT_STEP + 3] & 63) << 24
    sender = frame[_AT_SENDER] | (frame[_AT_SENDER + 1] << 8)
    # It was stamped before its time on the air: 536 µs, then 8 for each byte, rounded to ms.
    phase_ms = (frame[_AT_PHASE] | (frame[_AT_PHASE + 1] << 8)) + (536 + 500 + 8 * length) // 1000
    steps = ((step - own_step + _HALF_WRAP) & _WRAP_MASK) - _HALF_WRAP
    steps = 1000 if steps > 1000 else steps if steps + 1000 > 0 else -1000
    own_phase_ms = ((arrival_ms - start_ms + _HALF_WRAP) & _WRAP_MASK) - _HALF_WRAP
    lead_ms = phase_ms - own_phase_ms + own[_PERIOD_MS] * steps
    header[0] = sender
    header[1] = era
    header[2] = step
    header[3] = phase_ms
    header[4] = lead_ms
    header[5] = 0
    if era and era == own_era and lead_ms <= own[_SLACK_MS] and lead_ms + 2 * own[_SLACK_MS] >= 0:
        header[5] = 1
    if sender == own[_OWN_ID]:
        return _REPLAYED
    if sender >= own[_NODES]:
        return MALFORMED
    kind = frame[AT_KIND]
    if kind <= WELCOME:
        return GREETING
    if kind >= BEAT and (length < MESH_BODY + MAC_BYTES or sender >= own[_A_NODES]):
        return MALFORMED
    if not header[5]:
        return UNTIMELY

    at = sender + sender
    age = (latest[at] - step) & _WRAP_MASK
    sequence = frame[_AT_SEQUENCE]
    last = latest[at + 1]
    if age <= 2 and (age or last > 255 or (sequence - last - 1) & 255 > 126):
        return _REPLAYED
    latest[at] = step
    latest[at + 1] = sequence
    return 0


@micropython.viper
def tally(table: ptr32, sender: int, frame: ptr8, now_ms: int) -> int:
    """Count a sender's frames and their gaps. Returns the frame's status."""
    at = sender * TALLY_WORDS
    sequence = frame[_AT_SEQUENCE]
    boots = frame[_AT_BOOTS]
    status = frame[AT_STATUS]
    frames = table[at + _FRAMES]
    if frames and boots == table[at + _BOOTS]:
        missed = (sequence - table[at + _SEQUENCE] - 1) & 255
        table[at + _LOST] = (table[at + _LOST] + missed) & _WRAP_MASK
    table[at + _FRAMES] = (frames & (_WRAP_MASK >> 1)) + 1  # never 0 again
    table[at + HEARD_MS] = now_ms
    table[at + _BOOTS] = boots
    table[at + _STATUS] = status
    table[at + _SEQUENCE] = sequence
    return status
