"""The air: who hears whom, how long a frame takes, and what can befall it on the way."""

from motesim.dice import ALWAYS, Dice, chance

if False:  # types only
    from motesim.clock import Agenda
    from motesim.motes import Mote
    from motesim.wifi import Queued

# 802.11b: a sender waits for quiet, then for a fixed gap and a random number of slots.
_GAP_US = 50
_SLOT_US = 20
_SLOTS = 32
# Other people's Wi-Fi: the share of frames that wait for it, and for how long at most.
_BUSY_SHARE = 0.02
_BUSY_US = 8000


def airtime_us(payload_bytes: int) -> int:
    """At 1 Mbit/s: the preamble, 43 bytes of framing, and the payload."""
    return 192 + 8 * (43 + payload_bytes)


def _filter_bytes(data: bytes) -> int:
    """What a tracker put into this frame: all but the header, mesh block, call and signature."""
    from mote.net.frames import AIR, AT_KIND, BEAT, CALL, MAC_BYTES, MESH_BODY

    body = len(data) - MESH_BODY - MAC_BYTES
    if body <= 0 or data[0] == AIR or data[AT_KIND] <= BEAT:
        return 0
    return body - (1 + 2 * data[MESH_BODY] if data[AT_KIND] >= CALL else 0)


class Transmission:
    def __init__(self, sender: "Mote", frame: "Queued", channel: int, start_us: int) -> None:
        self.sender = sender
        self.frame = frame
        self.data = frame.data
        self.channel = channel
        self.start_us = start_us
        self.end_us = frame.left_us = start_us + airtime_us(len(frame.data))
        self.garbled_at: list = []


class Medium:
    def __init__(self, agenda: "Agenda", settings: dict, dice: Dice) -> None:
        self.frames = self.payload_bytes = self.airtime_us = 0  # the tag's are not counted
        self.filter_bytes = 0
        self.cuts: dict = {}  # (sender, receiver): the number of faults that block that way
        self.tap = None  # called with every Transmission
        self._agenda = agenda
        self._dice = dice
        self._loss = chance(settings["loss"])
        self._duplicate = chance(settings["duplicate"])
        self._delay_us = int(1000 * settings["delay_ms"])
        self._collisions = settings["collisions"]
        self._busy = chance(_BUSY_SHARE) if settings["cycles"] else 0
        # Gilbert's two states per link, with the same loss overall.
        self._bursty = settings["burst"] > 1 and settings["loss"] < 1
        if self._bursty:
            leave = min(1 / settings["burst"], (1 - settings["loss"]) / (settings["loss"] or 1))
            self._stay_bad = chance(1 - leave)
            self._turn_bad = chance(leave * settings["loss"] / (1 - settings["loss"]))
        self._bad_links: dict = {}

    def transmit(self, sender: "Mote", frame: "Queued", channel: int) -> None:
        now_us, data = self._agenda.now_us, frame.data
        backoff = self._dice.below(_SLOTS)
        start_us = max(now_us, sender.air_busy_until_us) + _GAP_US + _SLOT_US * backoff
        if self._busy and self._dice.roll() < self._busy:
            start_us += self._dice.below(_BUSY_US)
        if self._collisions and backoff == 0 and sender.on_air:
            rival = sender.on_air[-1]
            if rival.start_us > now_us and rival.sender is not sender:
                start_us = rival.start_us  # both were waiting, and drew the same slot
        sent = Transmission(sender, frame, channel, start_us)
        end_us = sender.air_busy_until_us = max(sent.end_us, sender.air_busy_until_us)
        for mote in sender.neighbours:
            if mote.air_busy_until_us < end_us:
                mote.air_busy_until_us = end_us
        if self._collisions:
            self._mark_overlaps(sent)
        if not sender.is_tag:
            self.frames += 1
            self.payload_bytes += len(data)
            self.airtime_us += airtime_us(len(data))
            self.filter_bytes += _filter_bytes(data)
        if self.tap:
            self.tap(sent)
        self._agenda.at(sent.end_us, self._deliver, sent)

    def _mark_overlaps(self, sent: Transmission) -> None:
        now_us = self._agenda.now_us
        for mote in sent.sender.neighbours + [sent.sender]:
            mote.on_air = [other for other in mote.on_air if other.end_us > now_us]
            for other in mote.on_air:
                if other.start_us < sent.end_us and sent.start_us < other.end_us:
                    other.garbled_at.append(mote)
                    sent.garbled_at.append(mote)
            mote.on_air.append(sent)

    def _deliver(self, sent: Transmission) -> None:
        sender, cuts, loss = sent.sender, self.cuts, self._loss
        if sent.frame.lost:
            sender.count("frames_discarded")
            return
        for mote in sender.neighbours:
            if not mote.wifi.espnow_on or mote in sent.garbled_at:
                continue
            if cuts and (sender.id, mote.id) in cuts:
                continue
            if loss and self._lost(sender, mote):
                continue
            if self._delay_us:
                self._later(sent, mote, self._delay_us)
            else:
                self._arrive((sent, mote))
            if self._duplicate and self._dice.roll() < self._duplicate:
                self._later(sent, mote, self._delay_us + 2000)

    def _lost(self, sender: "Mote", mote: "Mote") -> bool:
        if not self._bursty:
            return self._loss == ALWAYS or self._dice.roll() < self._loss
        link = (sender.id, mote.id)
        limit = self._stay_bad if self._bad_links.get(link) else self._turn_bad
        lost = self._bad_links[link] = self._dice.roll() < limit
        return lost

    def _later(self, sent: Transmission, mote: "Mote", most_us: int) -> None:
        self._agenda.at(self._agenda.now_us + self._dice.below(most_us), self._arrive, (sent, mote))

    def _arrive(self, delivery: tuple) -> None:
        sent, mote = delivery
        rssi_dbm = mote.rssi_dbm(sent.sender)
        if rssi_dbm is not None and mote.wifi.settings["channel"] == sent.channel:
            mote.hear(sent.sender.wifi.mac, sent.data, rssi_dbm)
