"""`monitor --mqtt`, against a real broker, as a second client sees it."""

import json
import re
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from broker import PASSWORD, USER, Mosquitto
from moteflow.errors import InputError
from moteflow.gateway import listen
from moteflow.gateway.monitor.view import View
from moteflow.gateway.mqtt.address import PASSWORD_VARIABLE, broker_at
from moteflow.gateway.mqtt.device import Device, topic_word
from moteflow.gateway.mqtt.origin import Origin, origin_of
from moteflow.gateway.mqtt.pacing import Pacing
from moteflow.gateway.mqtt.publisher import Publisher
from moteflow.gateway.mqtt.simulated import simulated_id
from moteflow.paths import EXAMPLES
from rooms import wait_until
from support import room
from targets import with_targets

NAMES = ["<b>", "=1+1", "a/#", "a b", "a_b", "{{ 1 }}", "Küche", "台所", "书房"]
ZONES = [{"name": n, "corners": [[i / 2, 0], [i / 2 + 0.5, 4]]} for i, n in enumerate(NAMES)]
SITE = room(name="lab", zone=ZONES)
ESTIMATE = {"type": "estimate", "time": 1.0, "x": 1.234, "y": -0.001, "heard": 4, "cause": None}
ESTIMATE |= {"sxx": 0.01, "sxy": 0.0, "syy": 0.04, "state": "tracking", "zone": "a/#"}
WELL = {"boots": 1, "sensor_fault": False, "in_step": True, "late": False, "alone": False}
AVAILABILITY = "moteflow/lab/availability"
# What Home Assistant takes for a discovery topic.
DISCOVERY = re.compile(
    r"homeassistant/((binary_)?sensor|device_tracker)/[\w-]+/[\w-]+/config", re.ASCII
)


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


@pytest.fixture
def broker(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def site_file(tmp_path):
    zone = "[[zone]]\nname = 'a/#'\ncorners = [[0, 0], [6, 4]]\n"
    (tmp_path / "site.toml").write_text((EXAMPLES / "rssi.toml").read_text() + zone)
    return tmp_path / "site.toml"


def view_of(*events, clock=lambda: 0.0):
    view = View(SITE, False, clock)
    for event in events:
        view.take(event)
    return view


def publishing(broker, view, room_id=None, origin=None):
    address = broker_at(f"mqtt://127.0.0.1:{broker.port}")
    return closing(Publisher(address, None, Device(SITE, room_id, origin), view.snapshot))


def shown(watcher):
    """Each entity's value by its name, found as Home Assistant finds it."""
    latest = dict(watcher.latest)
    configs = [
        json.loads(text) for topic, text in latest.items() if text and DISCOVERY.match(topic)
    ]
    return {config["name"]: latest.get(config["state_topic"]) for config in configs}


def test_the_monitor_over_tls_and_its_last_will(broker, site_file, tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    watcher, url = broker.watch(), f"mqtts://{USER}@127.0.0.1:{broker.tls_port}/lab"
    options = ["--simulate", "--json", "--mqtt", url, "--mqtt-ca", broker.certificate]
    command = [sys.executable, "-m", "moteflow", "monitor", site_file, *options]
    with open(tmp_path / "said", "w") as said:
        with subprocess.Popen(command, stdout=said, stderr=said) as monitor:
            try:
                wait_until(lambda: shown(watcher).get("a/#") == "ON")
                wait_until(lambda: shown(watcher)["X"] != "None")
                values = shown(watcher)
                assert watcher.latest[AVAILABILITY] == "online"
            finally:
                monitor.kill()
    watcher.wait_for(AVAILABILITY, "offline")
    assert (values["State"], values["Zone"], values["Node door"]) == ("tracking", "a/#", "ON")
    assert 0 <= float(values["X"]) <= 6
    events = [json.loads(line) for line in (tmp_path / "said").read_text().splitlines()]
    assert [(e["previous"], e["zone"]) for e in events if e["type"] == "zone"] == [(None, "a/#")]


def test_discovery_and_values_come_back_after_a_restart(broker, capsys):
    view = view_of(ESTIMATE)
    with publishing(broker, view):
        first = broker.watch()
        first.wait_for(AVAILABILITY, "online")
        broker.stop()
        view.take(ESTIMATE | {"zone": "<b>"})
        broker.start()
        second = broker.watch()
        second.wait_for(AVAILABILITY, "online")
        view.take(ESTIMATE | {"zone": "=1+1"})
        wait_until(lambda: shown(second)["=1+1"] == "ON")
        assert shown(second)["Zone"] == "=1+1"
    late = broker.watch()
    late.wait_for(AVAILABILITY, "offline")
    wait_until(lambda: len(shown(late)) == 6 + len(NAMES) + 4)
    assert set(shown(late).values()) == {None}  # no old value is kept for a newcomer
    assert re.fullmatch(r"warning: lost .*\nwarning: .* connected now.\n", capsys.readouterr().err)


def test_a_broker_that_starts_late(broker, capsys):
    broker.stop()
    with publishing(broker, view_of()):
        assert "keeps trying" in capsys.readouterr().err
        broker.start()
        broker.watch().wait_for(AVAILABILITY, "online")


def test_only_its_own_old_entities_are_removed(broker):
    old, other = (f"homeassistant/binary_sensor/moteflow_{r}/sofa/config" for r in ("lab", "hall"))
    watcher = broker.watch()
    for topic in (old, other):
        watcher.client.publish(topic, "{}", qos=1, retain=True).wait_for_publish()
    with publishing(broker, view_of()):
        watcher.wait_for(old, "")
        watcher.wait_for(AVAILABILITY, "online")
    assert watcher.latest[other] == "{}"
    assert watcher.log.index("moteflow/lab/x") < watcher.log.index(AVAILABILITY)


def test_a_wrong_password_or_certificate(broker, site_file, command, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret")
    url = f"mqtts://{USER}@127.0.0.1:{broker.tls_port}"
    for options, expected, words in [
        (["--mqtt-ca", broker.certificate], 1, "refuses the connection"),
        ([], 1, "give --mqtt-ca"),
        (["--mqtt-ca", site_file], 2, "cannot read a PEM certificate"),
    ]:
        status, out, err = command("monitor", site_file, "--simulate", "--mqtt", url, *options)
        assert status == expected and words in err and "s3cret" not in out + err
        assert err.count("\n") == 1


@pytest.mark.parametrize(
    "url",
    ["mqtt://u:s3cret@h", "u:s3cret@h", "mqtt://u:s3cret/@h", "mqtt://u:1/s3cret@h"]
    + ["mqtt://u:1#s3cret@h", "mqtt://h?password=s3cret", "mqtt://u:[s3cret@h", "http://h", ""],
)
def test_a_bad_url_is_not_repeated(url):
    with pytest.raises(InputError, match=PASSWORD_VARIABLE) as error:
        broker_at(url)
    assert "s3cret" not in str(error.value)


def test_any_name_gives_its_own_plain_topic():
    discovery = Device(SITE, None).discovery()
    configs = [json.loads(text) for text in discovery.values()]
    assert all(map(DISCOVERY.fullmatch, discovery)) and len(discovery) == 6 + len(NAMES) + 4
    for key in ("unique_id", "state_topic"):
        assert len({c[key] for c in configs if re.fullmatch(r"[a-z0-9_/-]+", c[key])}) == len(
            configs
        )
    assert set(NAMES) < {config["name"] for config in configs}
    assert {c["device"]["identifiers"][0] for c in configs} == {"moteflow_lab"}
    assert topic_word("Reading Corner") == "reading_corner"
    with pytest.raises(InputError, match="Rename"):
        Device(room(zone=[ZONES[0] | {"name": "unavailable"}]), None)


@pytest.mark.parametrize("state", ["doubtful", "away", "silent", "stale"])
def test_only_a_live_tracking_estimate_gives_a_place(state):
    device, now_s = Device(SITE, None), [0.0]
    view = view_of(ESTIMATE, clock=lambda: now_s[0])
    values = device.values(view.snapshot(), 0)
    assert list(values.values())[:5] == ["tracking", "a/#", "1.23", "0.00", "0.49"]  # 2.448 × 0.2
    assert [values[f"presence/{topic_word(name)}"] for name in NAMES[1:4]] == ["OFF", "ON", "OFF"]
    if state == "stale":
        now_s[0] = 2.5
    else:
        view.take(ESTIMATE | {"state": state})
    values = device.values(view.snapshot(), 0)
    assert list(values.values())[:5] == [state] + ["None"] * 4


def snapshot_of(**targets):
    """Each has a zone's name or a state."""
    states = ("doubtful", "away", "silent", "stale")
    estimates = {
        name: ESTIMATE | {"state" if place in states else "zone": place}
        for name, place in targets.items()
    }
    own = [{"name": n, "stale": targets[n] == "stale", "estimate": e} for n, e in estimates.items()]
    return {"targets": own, "nodes": []}


def test_a_zones_presence_covers_all_targets_and_ends_when_they_have_left():
    device = Device(with_targets(SITE, ["anna", "ben"]), None)
    for now_s, anna, ben, presence, tracker in [
        (0, "stale", "stale", "None", "None"),
        (1, "a b", "silent", "ON", "home"),
        (2, "doubtful", "silent", "ON", "home"),  # as she walks out
        (3, "away", "silent", "OFF", "home"),
        (4, "away", "a b", "ON", "home"),
        (13, "silent", "<b>", "OFF", "not_home"),
        (14, "doubtful", "<b>", "OFF", "home"),
        (19, "doubtful", "<b>", "None", "home"),
        (20, "doubtful", "a b", "ON", "home"),
        (21, "stale", "stale", "None", "None"),
    ]:
        values = device.values(snapshot_of(anna=anna, ben=ben), now_s)
        assert (values["presence/a_b"], values["target/anna/tracker"]) == (presence, tracker), now_s


def test_each_named_target_is_a_device_and_the_unnamed_one_keeps_its_entities():
    before, after = (Device(s, None).discovery() for s in (SITE, with_targets(SITE, ["", "Ben"])))
    assert before.items() < after.items() and all(map(DISCOVERY.fullmatch, after))
    configs = {topic: json.loads(text) for topic, text in after.items()}
    tracker = configs["homeassistant/device_tracker/moteflow_lab/target_ben_tracker/config"]
    assert tracker["state_topic"] == "moteflow/lab/target/ben/tracker"
    assert (tracker["device"]["name"], tracker["device"]["via_device"]) == ("Ben", "moteflow_lab")
    assert configs["homeassistant/sensor/moteflow_lab/x/config"]["unique_id"] == "moteflow_lab_x"
    disabled = [c["name"] for c in configs.values() if c.get("enabled_by_default") is False]
    assert disabled == ["X", "Y", "Uncertainty"] * 2


def test_a_new_name_removes_the_old_ones_entities_and_no_others(broker, tmp_path):
    watcher = broker.watch()

    def rooms():
        topics = [topic for topic, payload in dict(watcher.latest).items() if payload]
        return {topic.split("/")[2][9:] for topic in topics if DISCOVERY.match(topic)}

    def run(room_id, file, simulated=False):
        return publishing(broker, view_of(), room_id, origin_of(SITE, tmp_path / file, simulated))

    watcher.client.publish("moteflow/odd/origin", "[", retain=True)
    with run("running", "site.toml"):
        for room_id, *origin in [("old", "site.toml"), ("hall", "b"), ("try", "site.toml", True)]:
            with run(room_id, *origin):
                watcher.wait_for(f"moteflow/{room_id}/availability", "online")
        assert rooms() == {"running", "old", "hall", "try"}
        with run("new", "site.toml"):
            wait_until(lambda: rooms() == {"running", "new", "hall", "try"})
    assert watcher.latest["moteflow/old/availability"] == ""


def test_a_simulation_never_takes_a_real_rooms_id(broker):
    def taken(path):
        return simulated_id(SITE, broker_at(f"mqtt://127.0.0.1:{broker.port}{path}"), None)

    watcher = broker.watch()
    for room_id, origin in [("real", Origin()), ("try", Origin(simulated=True))]:
        with publishing(broker, view_of(), room_id, origin):
            watcher.wait_for(f"moteflow/{room_id}/availability", "online")
    assert taken("") == taken("/lab") == "lab-simulated"
    assert (taken("/real"), taken("/try")) == ("real-simulated", "try")
    broker.stop()
    assert taken("/try") == "try-simulated"


def test_waiting_for_a_gateway_in_a_rehearsal(broker, site_file, rehearsed, command, monkeypatch):
    watcher, ports = broker.watch(), []
    monkeypatch.setattr(rehearsed, "ports", lambda: ports)

    def nap(seconds):
        watcher.wait_for("moteflow/radio_room-simulated/state", "stale")
        raise KeyboardInterrupt

    monkeypatch.setattr(listen, "time", SimpleNamespace(sleep=nap))
    url = f"mqtt://127.0.0.1:{broker.port}"
    status, _, err = command("monitor", site_file, "--wait", "--json", "--mqtt", url)
    assert status == 0 and "no board found" in err and "waits for it" in err
    assert not [topic for topic in watcher.log if "radio_room/" in topic]


def test_each_nodes_connectivity():
    gateway = {"type": "gateway", "node": "n0", "advice": None} | WELL
    heard = [{"type": "health", "node": f"n{i}", "age_s": 4 * i - 4} | WELL for i in (1, 2)]
    values = Device(SITE, None).values(view_of(gateway, *heard).snapshot(), 0)
    assert [values[f"node/n{i}"] for i in range(4)] == ["ON", "ON", "OFF", "OFF"]


def test_the_rate_is_limited_but_a_doubt_goes_out_at_once():
    pacing = Pacing()
    sent = [pacing.due({"x": str(i), "zone": "desk"}, i / 4) for i in range(121)]
    assert [sum(key in due for due in sent) for key in ("x", "zone")] == [31, 4]
    assert [len(pacing.due({"target/a/x": v, "presence/x": v}, 30.1)) for v in "12"] == [2, 1]
    doubt = {"x": "None", "zone": "None"}
    assert pacing.due(doubt, 30.25) == doubt
