"""moteflow monitor: show a gateway's track live, stream it, or record it."""

import argparse
import json
import signal
import sys
import time
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from moteflow.commands.options import (
    HTTP_PORT,
    LISTEN,
    SEED,
    add_conditions,
    add_hardship_arguments,
    conditions_from,
    hardships_from,
    whole_number,
)
from moteflow.errors import InputError, warn
from moteflow.gateway import rehearsal
from moteflow.gateway.journal import RECORD, has_journal
from moteflow.gateway.lines import ASK_WITH_READINGS
from moteflow.gateway.listen import Chunks, listen, listen_when_there
from moteflow.gateway.monitor.judging import Judging
from moteflow.gateway.monitor.log import GatewayLog
from moteflow.gateway.monitor.record import Recorder
from moteflow.gateway.monitor.server import serve
from moteflow.gateway.monitor.simulated import simulated_chunks
from moteflow.gateway.monitor.view import View
from moteflow.gateway.mqtt.address import PASSWORD_VARIABLE, Broker, broker_at
from moteflow.gateway.mqtt.device import Device
from moteflow.gateway.mqtt.origin import origin_of
from moteflow.gateway.mqtt.publisher import Publisher
from moteflow.gateway.mqtt.simulated import simulated_id
from moteflow.gateway.page_server import DEFAULT_HTTP_PORT
from moteflow.gateway.ports import choose_port
from moteflow.gateway.stream import Event, Stream, event_batches, site_network
from moteflow.node_config import NetworkConfig
from moteflow.node_config.quotas import awake_count
from moteflow.simulation import Conditions
from moteflow.site import Site, load_site

EVENT_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file that was deployed")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--port", help="a class A node's port (default: the only board attached)")
    source.add_argument("--simulate", action="store_true", help="show a simulated room")
    parser.add_argument("--wait", action="store_true", help="wait for a gateway that is not there")
    parser.add_argument(
        "--record", type=Path, metavar="DIR", help="write readings, track and a log"
    )
    parser.add_argument("--readings", action="store_true", help="with --json: readings too")
    parser.add_argument("--steps", **whole_number(1, 2**30), help="stop after so many estimates")
    page = parser.add_argument_group("the page")
    page.add_argument("--open", action="store_true", help="open it in a browser")
    page.add_argument("--listen", **LISTEN, default="127.0.0.1")
    page.add_argument(
        "--http-port", **HTTP_PORT, help=f"default: {DEFAULT_HTTP_PORT}, or a free one"
    )
    mqtt = parser.add_argument_group("Home Assistant")
    mqtt.add_argument(
        "--mqtt",
        metavar="URL",
        help=f"publish to mqtt[s]://[USER@]HOST[:PORT][/ID], password in {PASSWORD_VARIABLE}",
    )
    mqtt.add_argument(
        "--mqtt-ca", type=Path, metavar="FILE", help="the authority of the broker's certificate"
    )
    room = parser.add_argument_group("with --simulate, as in 'moteflow simulate'")
    room.add_argument("--seed", **SEED)
    add_conditions(room.add_argument, "loss", "fault", "cycles", "radio-start", "apps")
    add_hardship_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    broker = None if arguments.mqtt is None else broker_at(arguments.mqtt)
    if arguments.mqtt_ca and not (broker and broker.tls):
        raise InputError("--mqtt-ca is for TLS. Give --mqtt a URL that starts with mqtts://.")
    site = load_site(arguments.site)
    network = site_network(site)
    view = View(site, b_nodes_sleep=awake_count(site) < len(site.sensors))
    log = GatewayLog(arguments.record, site, arguments.site) if arguments.record else None
    source, chunks = _source(arguments, site, network, view, log)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        printer = partial(_print, with_readings=bool(arguments.readings or arguments.record))
        takers: list[Callable[[Event], None]] = [printer] if arguments.json else []
        if broker or not arguments.json:
            takers.append(view.take)
        if broker:
            device = _device(arguments, site, broker)
            stack.enter_context(
                closing(Publisher(broker, arguments.mqtt_ca, device, view.snapshot))
            )
        stream = Stream(site, network, log.heard_s if log else time.time)
        if log:
            takers.insert(0, stack.enter_context(closing(Recorder(arguments.record, site))).take)
            takers.insert(0, stack.enter_context(closing(log)).take)
            chunks = log.note(chunks)
        batches = stack.enter_context(
            closing(event_batches(stream, chunks, source, arguments.wait))
        )
        batch = next(batches)  # a port that cannot be opened fails before there is a page
        if not arguments.json:
            stack.callback(_start_page(arguments, site, view, source))
        estimates, judging = 0, Judging(site)
        while True:
            for event in chain.from_iterable(map(judging.take, batch)):
                for take in takers:
                    take(event)
                estimates += event["type"] == "estimate"
                if estimates == arguments.steps:
                    return
            batch = next(batches)


def _check(arguments: argparse.Namespace) -> None:
    harsher = any(hardships_from(arguments).values())
    asked = arguments.seed or harsher or conditions_from(arguments) != Conditions()
    if asked and not arguments.simulate:
        raise InputError(
            "--seed, --loss, --fault, --cycles, --radio-start, --apps and the options for a "
            "harsher room are for a simulated room. Add --simulate."
        )


def _device(arguments: argparse.Namespace, site: Site, broker: Broker) -> Device:
    simulated = bool(arguments.simulate or rehearsal.folder())
    room_id = simulated_id(site, broker, arguments.mqtt_ca) if simulated else broker.room_id
    return Device(site, room_id, origin_of(site, arguments.site, simulated))


def _source(
    arguments: argparse.Namespace,
    site: Site,
    network: NetworkConfig,
    view: View,
    log: GatewayLog | None,
) -> tuple[str, Chunks]:
    if not arguments.simulate:
        asking = log.request if log else ASK_WITH_READINGS
        if arguments.wait:
            return arguments.port or "USB", listen_when_there(arguments.port, asking)
        port = choose_port(arguments.port)
        return port, listen(port, asking)

    conditions, hardships = conditions_from(arguments), hardships_from(arguments)
    request = RECORD if log and has_journal(site) else ASK_WITH_READINGS  # it loses no line
    chunks = simulated_chunks(
        site, network, request, conditions, hardships, arguments.seed, view.truths.__setitem__
    )
    return "a simulated room", chunks


def _start_page(
    arguments: argparse.Namespace, site: Site, view: View, source: str
) -> Callable[[], None]:
    """Returns what stops it."""
    about = f"From {source}" + (f", recording to {arguments.record}" if arguments.record else "")
    server = serve(site, view, about, arguments.listen, arguments.http_port)
    if not server.is_local:
        warn("anyone who can reach this computer can watch the track: the page has no password.")
    print(f"The room is at {server.url} (Ctrl-C stops)", flush=True)
    if arguments.open:
        webbrowser.open(server.url)
    return server.close


def _print(event: Event, with_readings: bool) -> None:
    if event["type"] == "reading" and not with_readings:
        return
    sys.stdout.write(json.dumps({"format": EVENT_FORMAT} | event) + "\n")
    sys.stdout.flush()
