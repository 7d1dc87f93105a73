"""moteflow survey: lead the user round the room, and write the file for `calibrate`."""

import argparse
from contextlib import closing, suppress
from pathlib import Path

from moteflow.air.channel import Channel
from moteflow.air.links import collect_links
from moteflow.boards.key import existing_key, key_path
from moteflow.commands import Outcome
from moteflow.commands.options import HTTP_PORT, LISTEN, SECONDS
from moteflow.errors import InputError, listed, say
from moteflow.files import write_links
from moteflow.files.output import check_writable, keep_copy
from moteflow.files.targets import target_named
from moteflow.gateway import rehearsal
from moteflow.gateway.cable import SerialCable
from moteflow.gateway.lines import ASK_WITH_READINGS
from moteflow.gateway.listen import listen
from moteflow.gateway.ports import choose_port
from moteflow.gateway.stream import Stream, event_batches, site_network
from moteflow.gateway.survey import plan
from moteflow.gateway.survey.collector import Collector
from moteflow.gateway.survey.guide import Guide
from moteflow.gateway.survey.page import PageGuide
from moteflow.gateway.survey.progress import Progress
from moteflow.gateway.survey.sheet import Sheet
from moteflow.gateway.survey.tour import Tour
from moteflow.site import Site, load_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file that was deployed")
    parser.add_argument("--port", help="a class A node's port (default: the only board attached)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="SURVEY",
        help="the file to write, or to go on with (default: survey.csv, zones.csv or links.csv)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--grid", metavar="COLUMNSxROWS", help="default: about 12 points")
    where.add_argument("--points", nargs="+", metavar="X,Y", help="places at which to stand")
    where.add_argument("--path", nargs="+", metavar="X,Y", help="the corners of a walk")
    where.add_argument("--zones", action="store_true", help="stroll about each zone in turn")
    where.add_argument(
        "--links", action="store_true", help="walk nowhere: measure how the nodes hear each other"
    )
    parser.add_argument(
        "--seconds", **SECONDS, help="at each point, or for all links (default: 10; in a zone, 30)"
    )
    parser.add_argument(
        "--tag", metavar="NAME", help="of several targets, the one to carry (default: the first)"
    )
    page = parser.add_argument_group("from a phone").add_argument
    page("--page", action="store_true", help="be led by a web page, not by the terminal")
    page("--listen", **LISTEN)
    page("--http-port", **HTTP_PORT, help="as for monitor")


def run(arguments: argparse.Namespace) -> Outcome:
    _check_page_options(arguments)
    site = load_site(arguments.site)
    network = site_network(site)
    seconds = max(arguments.seconds or (30.0 if arguments.zones else 10.0), 2 * site.period)
    usual = "links.csv" if arguments.links else "zones.csv" if arguments.zones else "survey.csv"
    arguments.out = arguments.out or Path(usual)
    rehearsal.check_file(arguments.out)
    if arguments.links:
        return _survey_links(site, arguments, seconds)
    stages, target = _stages(site, arguments), _carried(site, arguments.tag)
    check_writable(arguments.out, arguments.site)
    progress = Progress(site, Sheet(arguments.out, site, arguments.zones), stages, seconds)
    if progress.next is not None or arguments.page:
        port = choose_port(arguments.port)
        batches = event_batches(Stream(site, network), listen(port, ASK_WITH_READINGS), port)
        with (
            closing(_guide(site, arguments, progress)) as guide,
            closing(Collector(batches, site, target)) as collector,
        ):
            with suppress(KeyboardInterrupt, EOFError):
                collector.await_network()
                guide.welcome()
                if len(site.targets) > 1:
                    guide.say(f"Carry the tag '{site.tags_of(target)[0].name}'. No other counts.")
                Tour(site, collector, guide, progress, seconds).run()
        rehearsal.request("roam")
    return _outcome(arguments, progress)


def _carried(site: Site, name: str | None) -> str:
    if name is None:
        return site.targets[0]
    if (target := target_named(site, name)) is None:
        tags = listed(node.name for node in site.nodes if node.role == "tag") or "none"
        raise InputError(f"--tag: '{name}' is no tag or target of the site. Its tags: {tags}.")
    return target


def _check_page_options(arguments: argparse.Namespace) -> None:
    if arguments.page and arguments.links:
        raise InputError("with --links nobody walks, so there is no page. Leave --page out.")
    for option, value in ("--listen", arguments.listen), ("--http-port", arguments.http_port):
        if value is not None and not arguments.page:
            raise InputError(f"{option} is for the page. Add --page.")


def _survey_links(site: Site, arguments: argparse.Namespace, seconds: float) -> Outcome:
    out, key = arguments.out, existing_key(arguments.site)
    check_writable(out, arguments.site, key_path(arguments.site))
    with closing(SerialCable(choose_port(arguments.port))) as cable:
        say(f"Waking the nodes, which then listen to each other for {seconds:g} s...")
        links = collect_links(site, Channel(cable, key), seconds)
    if out.is_file():
        say(f"The old {out} is kept as {keep_copy(out)}.")
    write_links(out, site, links)
    heard = {site.nodes[index].name for index in links.receiver}
    silent = [node.name for node in site.nodes if node.position and node.name not in heard]
    return Outcome(
        {"out": str(out), "rows": len(links.value), "silent": silent},
        f"{len(links.value)} links of {len(heard)} nodes are in {out}.\n"
        f"Next: moteflow calibrate {arguments.site} --links {out} --out NEW_SITE",
    )


def _stages(site: Site, arguments: argparse.Namespace) -> list[plan.Stage]:
    if arguments.zones:
        return plan.zones(site)
    if arguments.path:
        return plan.path(site, arguments.path)
    if arguments.points:
        return plan.points(site, arguments.points)
    return plan.grid(site, arguments.grid)


def _guide(site: Site, arguments: argparse.Namespace, progress: Progress) -> Guide:
    if not arguments.page:
        return Guide(progress)
    return PageGuide(site, progress, arguments.listen or "127.0.0.1", arguments.http_port)


def _outcome(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    done, rows = len(progress.done), len(progress.sheet.rows)
    left = len(progress.stages) - done
    flawed = [{"number": i + 1, "text": flaw} for i, flaw in progress.flaws.items()]
    lines = [f"{done} of {done + left} done, {rows} rows in {arguments.out}."]
    lines += ["Number {number} should be taken again: {text}".format(**flaw) for flaw in flawed]
    if left or flawed:
        lines.append("Run the same command again to go on.")
    if rows:
        lines.append(f"Next: moteflow calibrate {arguments.site} {arguments.out} --out NEW_SITE")
    data = {"out": str(arguments.out), "rows": rows, "done": done, "left": left, "flawed": flawed}
    return Outcome(data, "\n".join(lines))
