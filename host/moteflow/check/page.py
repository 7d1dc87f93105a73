"""The report of a site check: the accuracy to expect in each part of the area."""

from pathlib import Path
from typing import Any

from moteflow.check.accuracy import accuracy_map
from moteflow.report import page, words
from moteflow.report.room import room_data
from moteflow.report.verdict import Verdict
from moteflow.site import Site

MEMORY_NOTE = (
    "Counted with the machine code, the journal, the update code and 12 kB for Wi-Fi. "
    "Measured means in an emulator, or on your own board when it was deployed."
)
_NOTE = (
    "The RMS error to expect for a target that keeps moving at the site's speed, if the sensors "
    "behave as the site file says. A real room does worse until it is calibrated."
)


def write_check_report(path: str | Path, site: Site, findings: dict[str, Any]) -> None:
    """`findings` is the command's JSON object."""
    accuracy = accuracy_map(site)
    figures = {
        "Fits, by estimate": "No"
        if findings["problems"]
        else "Too slow"
        if _is_late(findings)
        else "Yes",
        "Typical error": f"{accuracy.median_m:.2f} m",
        "At the worst place": f"{accuracy.worst_m:.2f} m",
        "Area in reach": f"{accuracy.sensed.mean():.0%}",
    }
    drawing = '<div id="room"></div><div id="scale"></div><output id="now" class="note"></output>'
    body = [
        page.tiles(figures),
        page.columns(
            page.card("Accuracy to expect", page.legend(page.NODE_KEY) + drawing, _NOTE),
            page.columns(*_cards(findings), style="stack"),
            style="lead",
        ),
    ]
    data = {"site": room_data(site), "error": page.rounded(accuracy.error_m, 5)}
    subtitle = (
        f"What these nodes can do with the {site.tracker.algorithm} tracker. "
        "All of it comes from models, and nothing was measured in the room."
    )
    page.write_page(
        path, site.name, _verdict(findings), subtitle, "\n".join(body), "check.js", data
    )


def _is_late(findings: dict[str, Any]) -> bool:
    """The command only warns of this, since a board may need fewer cycles than it assumes."""
    return bool(findings["air"]["cycles_allowed"] < findings["cycles"])


def _verdict(findings: dict[str, Any]) -> Verdict:
    alerts = findings["problems"], findings["warnings"]
    mend = "change the site as told below, and check it again."
    if findings["problems"]:
        return Verdict("bad", "This site will not run as it is.", mend, *alerts)
    if _is_late(findings):
        return Verdict("doubtful", "The A nodes will probably not keep up.", mend, *alerts)
    text = "This site fits. Expect an error of about {median_m:.2g} m, once it is calibrated."
    step = "put it on the boards, with 'moteflow setup'."
    return Verdict("good", text.format(**findings["expected_error"]), step, *alerts)


def memory_words(group: dict[str, Any]) -> str:
    spare = group["spare_bytes"]
    words = f"{abs(spare) / 1000:.0f} kB {'to spare' if spare >= 0 else 'too little'}"
    words += f" on an {group['judged_on']}, whose memory is "
    words += "measured" if group["memory_measured"] else "guessed"
    rests = spare >= 0 and not group["tracks_while_updated"]
    return words + "; it stops tracking while it is updated" * rests


def garbage_words(group: dict[str, Any]) -> str:
    return (
        f"a step takes {group['step_instructions'] / 1e6:.1f} million instructions, and leaves "
        f"{_kb(group['garbage_bytes'])} of garbage; its time includes {group['collections']:g} "
        "collections"
    )


def _cards(findings: dict[str, Any]) -> list[str]:
    groups = findings["nodes"]
    grades, fits = zip(*(_fit(group, _is_late(findings)) for group in groups))
    rows = [(_name(g), fit, g["count"], _kb(g["heap_bytes"])) for g, fit in zip(groups, fits)]
    boards = page.table([("Kind", "Fits", "Nodes", "Heap"), *rows], grades)
    assumed = f"Times assume {findings['cycles']:g} cycles for an instruction."
    return [
        page.card("Boards", boards, MEMORY_NOTE),
        page.fold("Power, estimated", page.facts(_power(findings["estimated_power"]))),
        page.fold("Work and code", page.facts(_work(groups)), assumed),
        page.fold("On the air", page.facts(_air(findings["air"]))),
    ]


def _name(group: dict[str, Any]) -> str:
    return words.capitalized(words.role_name(group["class"]))


def _fit(group: dict[str, Any], is_late: bool) -> tuple[str, str]:
    """A grade, and its words."""
    if not group["fits"]:
        return "bad", f"No, not the {group['board']}" if group["board"] else "No board"
    if is_late and group["class"] == "A":
        return "doubtful", "In memory, but not in time"
    if not group["board"]:
        return "", f"Yes: {', '.join(group['boards_that_fit'])}"
    return "", f"Yes, the {group['board']}" + ", without line numbers" * (not group["line_numbers"])


def _kb(size_bytes: int) -> str:
    return f"{size_bytes / 1000:.0f} kB"


def _work(groups: list[dict[str, Any]]) -> dict[str, str]:
    facts = {}
    for group in groups:
        name = _name(group) + (f" ({group['board']})" if group["board"] else "")
        if group["step_ms"]:
            facts[f"{name}: a step takes"] = "{step_ms:.0f} ms at {clock_mhz} MHz".format(**group)
        if millions := (group["rv32_instructions"] or 0) / 1e6:
            facts[f"{name}: its kernels take"] = f"{millions:.2f} million instructions"
        if group["garbage_bytes"]:
            facts[f"{name}: on ulab"] = garbage_words(group)
        facts[f"{name}: memory"] = memory_words(group)
        if group["native_bytes"]:
            facts[f"{name}: machine code"] = _kb(group["native_bytes"])
    return facts


def _air(air: dict[str, Any]) -> dict[str, str]:
    share = f"{air['share_of_period']:.0%} of it"
    return {
        "Airtime in a step": f"{air['airtime_us_per_step'] / 1000:.1f} ms, or {share}",
        "The exchange is over after": f"{air['exchange_ms']} ms",
        "Hops across the network": str(air["hops"]),
        "The timeline has room for": f"{air['cycles_allowed']:g} cycles for an instruction",
    }


def _power(power: dict[str, Any]) -> dict[str, str]:
    facts = {}
    for role, current_ma in power["current_ma"].items():
        name = words.role_name(role)
        facts[f"Current, {name}"] = f"{current_ma} mA"
        facts[f"Time with the radio on, {name}"] = f"{power['radio_on'][role]:.0%}"
    for tag, hours in power["hours_by_tag"].items():
        name = "The tag" if len(power["hours_by_tag"]) == 1 else tag
        facts[f"{name} lasts, on {power['battery_mah']:g} mAh"] = f"{hours:g} hours"
    return facts | {"Assumptions": power["assumptions"]}
