"""`deploy --air` on the real firmware in virtual time. tools/air_campaign.py has many more runs."""

import base64
import itertools
import json
from functools import reduce
from types import ModuleType

import pytest

from air_campaign import CHAIN, Unplugged, run_one
from air_rehearsal import KEY, Rehearsal, site_tables
from moteflow.air.channel import Channel, Operation, Refused, Silent
from moteflow.boards.deploy import Deployer
from moteflow.boards.on_board import script
from moteflow.boards.ulab_check import needed_names

ROOM = site_tables("A0,0 B4,6 T", 1.0)
NEW = {"sensor": {"rssi": {"power": -52}}}
ALL = ["n0", "n1", "n2"]


@pytest.fixture
def trial(tmp_path):
    trial = Rehearsal(tmp_path, ROOM, loss=0.1)
    trial.old = dict(trial.wanted)
    yield trial
    assert not trial.mixtures


def holders(trial, files):
    """The nodes that run these files for good."""
    return [
        name
        for name, mote in trial.motes.items()
        if mote.loop and trial.files(name) == files[name] and not trial.on_probation(name)
    ]


def at_news(trial, text, action):
    def on_news(name, news):
        if news == text:
            trial.on_news = lambda *_: None
            action()

    trial.on_news = on_news


def record_air(trial):
    frames = []
    trial.room.medium.tap = lambda sent: frames.append(sent.data)
    return frames


def test_a_chain_at_30_percent_loss_switches_together_and_the_key_stays_home(tmp_path):
    tables = site_tables(CHAIN, 0.5, radio={"range": 4.5})
    trial = Rehearsal(tmp_path, tables, loss=0.3, collisions=True)
    trial.edit(tables | NEW)
    frames = record_air(trial)
    assert trial.update().updated == holders(trial, trial.wanted) == list(trial.motes)
    assert max(trial.started_s.values()) - min(trial.started_s.values()) < 1
    assert not trial.room.gateway.program.uart.overflows
    heard = b"".join(frames)
    assert b'"key":"' in heard and KEY[:8] not in heard
    assert not [at for at in range(0, 56, 4) if KEY.hex()[at : at + 8].encode() in heard]
    assert not Deployer(trial.path).out_of_date()
    trial.room.run(30)
    for name, mote in trial.motes.items():
        assert mote.program.flash.files.keys() - trial.wanted[name].keys() == {"boots"}


def test_a_node_that_was_off_is_named_and_caught_up_later(trial):
    trial.motes["n1"].power_off()
    trial.edit(ROOM | NEW)
    report = trial.update()
    assert report.updated == ["n0", "n2"] and "off, or out of range" in report.behind["n1"]
    assert Deployer(trial.path).out_of_date() == ["n1"] and trial.longest_pause_s() < 5
    trial.motes["n1"].power_on()
    trial.room.run(30)
    gateway_started_s = trial.started_s["n0"]
    report = trial.update()
    assert (report.updated, report.unchanged) == (["n1"], ["n0", "n2"])
    assert holders(trial, trial.wanted) == ALL and trial.started_s["n0"] == gateway_started_s


def test_modules_that_differ_or_are_missing_are_brought_and_others_removed(trial):
    files = trial.motes["n1"].program.flash.files
    files["mote/net/link.mpy"] = b"Mine"
    files["mote/net/spare.mpy"] = files.pop("mote/nodes/inputs.mpy")
    files["main.py"] += b"# mine\n"
    del files["mote/ticks.mpy"]
    trial.accept("n1")
    own = files["main.py"]
    assert trial.update().updated == ["n1"] and holders(trial, trial.wanted) == ALL
    held = [(n, *file) for n, m in trial.motes.items() for file in m.program.flash.files.items()]
    copies = [(name, content) for name, path, content in held if "before" in path]
    assert copies == [("n1", own)]


def test_a_slow_swap_of_every_module_is_waited_for(trial):
    flash = trial.room.gateway.program.flash
    flash.files |= {path: data + b"old" for path, data in flash.files.items() if "mote/" in path}
    trial.accept("n0")
    rename = flash.rename
    flash.rename = lambda old, new: (flash.spend_us(750_000), rename(old, new))
    assert trial.update().updated == ["n0"] and holders(trial, trial.wanted) == ALL


@pytest.mark.parametrize(
    "path", ["mote/board/startup.mpy", "mote/board/air/updater.mpy", "main.py"]
)
def test_if_one_cannot_start_all_go_back(trial, path):
    trial.edit(ROOM | NEW)
    trial.wanted["n1"] |= {path: b"broken (", "mote/added.mpy": b"M"}
    report = trial.update()
    assert list(report.behind) == ALL and "'n1' could not start" in report.behind["n0"]
    trial.room.run(5)
    assert holders(trial, trial.old) == ALL
    trial.edit(ROOM)
    assert not Deployer(trial.path).out_of_date()


def test_a_node_that_finds_no_network_goes_back_by_itself(trial):
    trial.edit(ROOM | NEW)
    trial.wanted["n1"]["node.json"] = trial.wanted["n1"]["node.json"].replace(b'nel":1', b'nel":6')
    assert list(trial.update().behind) == ["n1"] and trial.on_probation("n1")
    trial.room.run(60)
    assert holders(trial, trial.old) == ["n1"]


def test_without_the_computer_all_go_back_and_a_cable_does_not_wait_for_that(trial):
    def unplug(_):
        raise Unplugged

    agenda = trial.room.agenda
    at_news(trial, "switching", lambda: agenda.at(agenda.now_us + 6_000_000, unplug))
    trial.edit(ROOM | NEW)
    with pytest.raises(Unplugged):
        trial.update()
    assert all(map(trial.on_probation, ALL))
    trial.motes["n2"].program.run(script("files") + "finish_update()")
    assert holders(trial, trial.old) == ["n2"]
    trial.motes["n2"].power_off()
    trial.motes["n2"].power_on()
    trial.room.run(100)
    assert holders(trial, trial.old) == ALL


def test_a_power_cut_at_each_change_to_the_flash_leaves_the_old_node(trial):
    """From the switch, through the swap and the failed starts, to the end of the way back."""
    mote, staged = trial.motes["n1"], []
    trial.edit(ROOM | NEW)
    trial.wanted["n1"] |= {"mote/board/loop.mpy": b"broken", "mote/more/added.mpy": b"M"}
    flash = mote.program.flash
    at_news(trial, "switching", lambda: staged.extend([dict(flash.files), set(flash.folders)]))
    trial.update()
    for other in trial.motes.values():
        other.power_off()
    for change in range(1000):
        flash.files, flash.folders = dict(staged[0]), set(staged[1])
        flash.rename("update/finish", "main.py")
        flash.cut_at = flash.changes + change
        mote.power_on()
        while not mote.loop:
            trial.room.run(1)
        assert holders(trial, trial.old) == ["n1"]
        mote.power_off()
        if flash.cut_at is not None:
            break
    assert 25 < change < 999


def test_a_new_channel_waits_for_every_node(trial):
    trial.motes["n2"].power_off()
    trial.edit(ROOM | {"radio": {"channel": 6}})
    assert "would leave 'n2' out of reach" in trial.update().behind["n0"]
    trial.motes["n2"].power_on()
    assert trial.update().updated == holders(trial, trial.wanted) == ALL


def at_keep(monkeypatch, number, action):
    """Just before that KEEP is sent, counting from 0."""
    ask, count = Channel.ask, itertools.count()

    def asking(channel, peer, operation, *arguments):
        if operation == Operation.KEEP and next(count) == number:
            action(f"n{peer.mac[5]}")
        return ask(channel, peer, operation, *arguments)

    monkeypatch.setattr(Channel, "ask", asking)


@pytest.mark.parametrize("off_s", [15, 100])
def test_a_node_that_loses_power_as_a_new_channel_is_kept(trial, monkeypatch, off_s):
    at_keep(monkeypatch, 0, lambda name: trial.cut_power(name, 0, off_s))
    trial.edit(ROOM | {"radio": {"channel": 6}})
    report = trial.update()
    if off_s == 15:
        assert report.updated == holders(trial, trial.wanted) == ALL
        return
    trial.room.run(200)
    [stranded] = holders(trial, trial.old)
    for told in (report, trial.update()):
        assert "left on channel 1" in told.needs_cable[stranded] and not told.behind


@pytest.mark.parametrize("kept", [1, 2])
def test_ctrl_c_between_two_keeps_strands_nobody(trial, monkeypatch, kept):
    def press_ctrl_c(_):
        raise KeyboardInterrupt

    at_keep(monkeypatch, kept, press_ctrl_c)
    trial.edit(ROOM | {"radio": {"channel": 6}})
    with pytest.raises(KeyboardInterrupt):
        trial.update()
    trial.room.run(100)
    assert len(holders(trial, trial.wanted)) == kept == 3 - len(holders(trial, trial.old))
    report = trial.update()
    assert sorted(report.updated + report.unchanged) == holders(trial, trial.wanted) == ALL


def test_a_ulab_that_lacks_a_function_is_found_before_the_switch(trial):
    ulab = ModuleType("ulab")
    for name in sorted({"numpy.ndarray", *needed_names()} - {"numpy.linalg.inv", "out="}):
        *path, leaf = name.split(".")
        setattr(reduce(getattr, path, ulab), leaf, ModuleType(leaf))
    ulab.__version__ = "6.12.0-2D"
    ulab.numpy.exp = ulab.numpy.zeros = lambda *_, **__: None
    trial.room.gateway.program.hardware["ulab"] = ulab
    trial.edit(ROOM | {"tracker": {"particles": 8, "backend": "ulab"}})
    assert "a ulab without 'numpy.linalg.inv'. Set" in trial.update().needs_cable["n0"]
    assert holders(trial, trial.old) == ALL


@pytest.mark.parametrize(
    "radio, reason", [(None, "earlier release"), ([1, -1], "another key"), ([6], "on channel 6")]
)
def test_it_says_when_only_a_cable_will_do(trial, radio, reason):
    path, mac = trial.path.with_name(".moteflow-deployed.json"), trial.site.nodes[1].mac
    ledger = json.loads(path.read_text())
    known = ledger["radios"].pop(mac)
    ledger["radios"] |= {mac: radio + known[len(radio) :]} if radio else {}
    path.write_text(json.dumps(ledger))
    trial.motes["n1"].power_off()
    assert reason in trial.update().needs_cable["n1"]


def test_a_full_flash_is_reported(trial):
    trial.motes["n1"].program.flash.free_bytes = 4000
    trial.edit(ROOM | NEW)
    assert "OSError(28)" in trial.update().needs_cable["n1"]
    assert holders(trial, trial.old) == ["n1"]


def test_a_recorded_update_does_nothing_later_nor_after_a_reboot(trial):
    sent, write = [], trial.room.write
    trial.room.write = lambda data: (sent.append((trial.room.now_s(), data)), write(data))
    trial.edit(ROOM | NEW)
    trial.update()
    trial.room.write = write
    trial.edit(ROOM)
    assert trial.update().updated == ALL
    for mote in (trial.motes["n0"], trial.motes["n1"]):  # the tag stays as the update left it
        mote.power_off()
        mote.power_on()
    trial.room.run(2)
    changes = [mote.program.flash.changes for mote in trial.motes.values()]
    for (time_s, data), (next_s, _) in zip(sent, sent[1:]):
        write(data)
        trial.room.run(next_s - time_s)
    assert changes == [mote.program.flash.changes for mote in trial.motes.values()]
    assert holders(trial, trial.old) == ALL


def test_a_command_that_is_repeated_changed_or_cut_short_does_nothing(trial):
    channel, mote = Channel(trial.room, KEY), trial.motes["n1"]
    channel.gateway()
    channel.wait(4)
    peer = channel.greet(mote.wifi.mac, (), tries=9)
    sent, write = [], trial.room.write
    trial.room.write = lambda data: sent.append(base64.b64decode(data[1:]))
    with pytest.raises(Silent):
        channel.ask(peer, Operation.TAKE_STOCK)
    trial.room.write, command = write, sent[0]

    def changes_after(*frames):
        before = mote.program.flash.changes
        for frame in frames:
            mote.hear(trial.room.gateway.wifi.mac, bytes(frame), -50)
            trial.room.run(0.02)
        channel.wait(3)
        return mote.program.flash.changes - before

    flipped = [command[:at] + bytes([command[at] ^ 1]) + command[at + 1 :] for at in range(31)]
    assert len(command) == 31 and not changes_after(*flipped, *(command[:n] for n in range(1, 31)))
    assert changes_after(command)
    for _ in range(8):  # so that the node no longer remembers the frame itself
        channel.greet(mote.wifi.mac, ())
    assert not changes_after(command)


def test_a_truncated_pack_is_refused_and_nothing_can_be_switched_to(trial, monkeypatch):
    ask, refused = Channel.ask, []

    def drop_the_rest(channel, peer, operation, arguments=b""):
        if operation == Operation.WRITE and any(arguments[:4]):
            return b""
        try:
            return ask(channel, peer, operation, arguments)
        except Refused:
            with pytest.raises(Refused, match="out of turn"):
                ask(channel, peer, Operation.SWITCH, bytes(4))
            refused.append(peer)
            raise

    monkeypatch.setattr(Channel, "ask", drop_the_rest)
    trial.edit(ROOM | NEW)
    assert "came incomplete" in trial.update().needs_cable["n1"]
    assert len(refused) == 3 and holders(trial, trial.old) == ALL


@pytest.mark.parametrize("seed", [1, 2])
def test_runs_of_the_campaign(seed):
    assert run_one(seed)[0] is None
