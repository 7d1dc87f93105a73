"""moteflow deploy: put a node's firmware and config on a board, or in a folder."""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

from moteflow.air.update import update_over_air
from moteflow.boards.deploy import Deployer, UnknownBoard
from moteflow.commands import Outcome
from moteflow.errors import InputError, MoteflowError, say, warn
from moteflow.gateway.cable import SerialCable
from moteflow.gateway.ports import choose_port, find_ports
from moteflow.site.profiles import load_profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--node", metavar="NAME", help="the node that the board is to be")
    which.add_argument("--all", action="store_true", help="every attached board of this site")
    which.add_argument("--air", action="store_true", help="every node, through the attached one")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--port",
        action="append",
        default=[],
        help="the board's serial port (default: the only board attached); with --all, any number",
    )
    where.add_argument("--out", type=Path, metavar="DIR", help="write the files to a folder")
    parser.add_argument("--board", metavar="NAME", help="the kind of board, such as esp32c3")
    parser.add_argument(
        "--new-key", action="store_true", help="make a key although the board already has one"
    )
    parser.add_argument(
        "--debug", action="store_true", help="keep line numbers even if the heap is short"
    )
    parser.add_argument(
        "--force", action="store_true", help="deploy a node although it would not fit its board"
    )


def run(arguments: argparse.Namespace) -> Outcome:
    if arguments.air and (arguments.out or arguments.board or arguments.new_key):
        raise InputError("--out, --board and --new-key cannot go over the air. Give --node.")
    if arguments.all and (arguments.out or arguments.board):
        raise InputError("--out and --board are for one node. Give --node instead of --all.")
    if not arguments.all and len(arguments.port) > 1:
        raise InputError("only --all takes several boards. Give --port once.")
    if arguments.board is not None:
        load_profile(arguments.board)
    deployer = Deployer(
        arguments.site, arguments.new_key, force=arguments.force, debug=arguments.debug
    )
    if arguments.air:
        return _deploy_over_air(deployer, choose_port(next(iter(arguments.port), None)))
    if arguments.all:
        return _deploy_all(deployer, arguments.port)
    index = deployer.find_node(arguments.node)
    if arguments.out:
        data = deployer.to_folder(index, arguments.board, arguments.out)
        return Outcome(
            data,
            f"Wrote {len(data['copied'])} files for '{data['node']}' on an {data['board']} to "
            f"{arguments.out}. Its node.json holds the site's key.",
        )
    port = choose_port(arguments.port[0] if arguments.port else None)
    data = deployer.to_board(index, port, arguments.board)
    return _with_other_nodes(deployer, data, [_sentence(data)])


def _deploy_over_air(deployer: Deployer, port: str) -> Outcome:
    with closing(SerialCable(port)) as cable:
        report = update_over_air(deployer, cable)
    done = {"Updated": report.updated, "Up to date already": report.unchanged}
    sentences = [f"{title}: {', '.join(names)}." for title, names in done.items() if names]
    for title, reasons in (("Not updated", report.behind), ("Needs a cable", report.needs_cable)):
        for reason in dict.fromkeys(reasons.values()):
            names = ", ".join(name for name in reasons if reasons[name] == reason)
            sentences.append(f"{title}: {names}: {reason}")
    status = 1 if report.behind or report.needs_cable else 0
    return Outcome(vars(report), "\n".join(sentences), status)


def _deploy_all(deployer: Deployer, named_ports: list[str]) -> Outcome:
    if not any(node.mac for node in deployer.site.nodes):
        raise InputError("the site knows no board yet. Deploy each once with --node NAME.")
    ports = named_ports or [port.device for port in find_ports()] or [choose_port(None)]
    deployed, failed = [], {}
    for port in map(choose_port, dict.fromkeys(ports)):
        try:
            deployed.append(deployer.to_board(None, port))
        except UnknownBoard as error:
            warn(f"{error} Its files are unchanged.")
        except MoteflowError as error:
            say(f"moteflow: error: {error}")
            failed[port] = str(error)
    if not deployed and not failed:
        raise MoteflowError("no attached board is a node of this site. Deploy with --node NAME.")
    sentences = [*map(_sentence, deployed), *(f"{port} failed." for port in failed)]
    data = {"deployed": deployed, "failed": failed}
    return _with_other_nodes(deployer, data, sentences, status=1 if failed else 0)


def _sentence(data: dict[str, Any]) -> str:
    copied, removed = len(data["copied"]), len(data["removed"])
    changes = f"Files copied: {copied}, removed: {removed}" if copied or removed else "No change"
    return (
        f"'{data['node']}' runs on the {data['board']} on {data['port']} (MAC {data['mac']}), with "
        f"its radio up, {data['free_heap_bytes'] // 1000} kB of heap free and "
        f"{data['system_free_bytes'] // 1000} kB for Wi-Fi. {changes}."
    )


def _with_other_nodes(
    deployer: Deployer, data: dict[str, Any], sentences: list[str], status: int = 0
) -> Outcome:
    stale = deployer.out_of_date()
    missing = [node.name for node in deployer.site.nodes if not node.mac]
    if stale:
        warn(
            f"the config or firmware has changed since these nodes were deployed: "
            f"{', '.join(stale)}. Until they are deployed again, the others may not hear them."
        )
    if missing:
        sentences.append(f"Nodes with no board yet: {', '.join(missing)}.")
    data = data | {"out_of_date": stale, "without_board": missing}
    return Outcome(data, "\n".join(sentences), status)
