"""What a site's sizes make of the work, the radio and the apps' frames."""

import dataclasses

import pytest

from frames_of_reference import PLAIN
from moteflow.node_config import build_network_config
from moteflow.node_config.apps import apps_airtime_us
from moteflow.node_config.topology import topology_of
from moteflow.node_config.work import Cost, Costs, Workload, features_of
from moteflow.simulation import Conditions
from moteflow.simulation.lateness import lateness_warnings
from moteflow.site import site_from_tables
from moteflow.site.keys import with_keys
from moteflow.site.profiles import load_profile
from motesim.medium import airtime_us
from support import room


def network_of(site):
    return build_network_config(site, bytes(32))


def sizes(site, particles=100):
    return features_of(site, topology_of(site), Workload(particles, 6, 12), 3)


def test_the_sizes_of_a_room():
    site = PLAIN.site(classes="AAAAAB", target={"motion": "turn"})
    found = sizes(with_keys(site, {"node.n0.map": [[0, 1]] * 2, "node.n1.map": [[0, 1]] * 2}))
    wanted = {
        "particles * hidden states": 300,
        "particles, graded": 100,
        "particles, map": 100 / 3,
        "particles * passes": 1200,
        "passes, map": 4,
        "particles * passes, map": 400,
        "particles * passes, by_radio, few": 1200,
        "levelled readings": 6,
        "levelled readings, has_ambient": 0,
        "neighbours over several hops": 0,
        "A nodes beyond one": 4,
        "several A nodes": 1,
        "single A node": 0,
        "pairs of A nodes in one room": 10,
        "A nodes over several hops": 0,
    }
    assert {name: found[name] for name in wanted} == pytest.approx(wanted)
    assert sizes(site, 256)["particles * passes, by_radio, few"] == 0


def test_the_sizes_of_a_chain():
    found = sizes(room("range", "AAAA", [(x, 1) for x in (0, 2, 4, 6)], radio={"range": 2.5}))
    assert (found["neighbours over several hops"], found["A nodes over several hops"]) == (2, 4)
    assert found["pairs of A nodes in one room"] == found["levelled readings"] == 0


def test_a_stage_counts_by_its_chance_and_garbage_by_its_collections():
    parts = {"rare": Cost(0.25, 8e5, 16e5, 0, 0), "twice": Cost(2, 1e6, 3e6, 0, 30_000)}
    esp32 = load_profile("esp32")
    ram_bytes = esp32.first_heap_bytes + esp32.system_free_bytes + esp32.instruction_ram_bytes
    costs = Costs({}, parts, 0, ram_bytes - 20_000, True)
    assert (costs.step.with_fpu, costs.step.without_fpu) == (1.2e6, 3.4e6)
    assert costs.work(None)["twice"] == 1.5e6
    assert costs.work(esp32)["twice"] == (1e6 + 1.5 * 2e6) / 2
    assert costs.room_bytes(dataclasses.replace(esp32, psram_bytes=5)) == 20_005


def with_apps(classes, hosts, **tables):
    site = PLAIN.tables(classes=classes, **tables)
    for host in hosts:
        site["node"][host]["app"] = "app.py"
    return network_of(site_from_tables(site))


@pytest.mark.parametrize(
    "classes, copies", [("ABBBBB", [3]), ("AABBBB", [2, 1]), ("AAAAAB", [1, 0, 1, 1, 0])]
)
def test_a_listener_gets_three_copies_from_its_nearest_a_nodes(classes, copies):
    network = with_apps(classes, [5])
    plans, timeline = [config.get("apps") for config in network.configs], network.timeline
    senders = plans[: len(copies)]
    assert sum(plan[2] for plan in senders) == 3 and sorted(p[2] for p in senders) == sorted(copies)
    for slot, (at_ms, doubtful_ms, _) in enumerate(senders):
        assert at_ms == timeline.finish_ms + int(slot * timeline.slot_ms)
        assert doubtful_ms == min(at_ms + timeline.round_ms, 395)
        assert plans[5][0] == timeline.finish_ms - 3 and doubtful_ms < plans[5][1]
    collection_ms = 1_250_000 * timeline.cycles / 160_000
    last_ms = timeline.finish_ms + 2 * timeline.round_ms + collection_ms + 10
    assert plans[5][1] == pytest.approx(last_ms, abs=1)
    assert apps_airtime_us(network.configs) == 3 * airtime_us(62 + 8)


def test_only_the_a_nodes_in_its_range_send_to_a_listener():
    network = with_apps("AAAAAB", [5], radio={"range": 3.5})
    assert [config["apps"][2] for config in network.configs[:5]] == [0, 0, 0, 3, 0]


def test_a_radio_has_room_for_its_neighbours_and_patience_for_its_period():
    site = room(classes="A" + "B" * 11, places=[(x / 2, 1) for x in range(12)], period=2.0)
    first, *_, last = (config["radio"] for config in network_of(site).configs)
    assert (first["ring_bytes"], last["ring_bytes"]) == (192 * (11 + 4), 2048)
    assert (first["silence_ms"], first["most_senders"]) == (5000, 12 + 64)


def test_lateness_goes_by_the_boards_clock():
    site = PLAIN.site(tracker={"backend": "ulab", "particles": 64}, period=0.2)
    network = network_of(site)
    allowed = network.timeline.cycles * 240 / 160

    def warnings(cycles, late=0):
        counters = {"n0": {"late_steps": late}}
        return list(lateness_warnings(network, Conditions(cycles=cycles), counters, 100))

    assert not warnings(allowed, late=5) and "in up to 6 of 100" in warnings(allowed, late=6)[0]
    advised_s = float(warnings(allowed + 0.5)[0].split("'period' to ")[1].split(",")[0])
    assert advised_s < 0.3
    for period_s, will_do in (advised_s, True), (0.2, False):
        cycles = network_of(dataclasses.replace(site, period=period_s)).timeline.cycles
        assert (1.5 * cycles >= allowed + 0.5) == will_do
