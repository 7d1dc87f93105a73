"""The report of `verify`: each check, and where the tracks that it compared part."""

from pathlib import Path
from typing import Any

import numpy as np

from moteflow.errors import listed
from moteflow.report import page, words
from moteflow.report.room import room_data
from moteflow.report.verdict import Verdict
from moteflow.site import Site
from moteflow.verify.result import VERDICTS, Parting, Verification

_MOST_POINTS = 1500
_GRADES = {True: "good", False: "bad", None: "doubtful"}
_ADVICE = {
    "truth": "check the truth's clock and axes, and calibrate the site.",
    "against": "use the site and --seed of the saved track. If a change was meant, save it anew.",
    "reference": "calibrate the site, or try another --seed.",
}
_OTHER_ADVICE = "see that the site, the recording and the release of moteflow belong together."


def write_verify_report(path: Path, site: Site, result: Verification) -> None:
    figures = {
        "Steps": str(result.steps),
        "Steps compared exactly": str(result.steps_checked),
        "Steps found equal": str(result.steps_equal),
    }
    rows = [(check.name, VERDICTS[check.passed], check.text) for check in result.checks]
    grades = [_GRADES[check.passed] for check in result.checks]
    body = [
        page.tiles(figures),
        page.card("Checks", page.table([("Check", "Result", "Finding"), *rows], grades)),
    ]
    partings = [c.parting for c in result.checks if c.parting and len(c.parting.time_s)]
    for i, parting in enumerate(partings):
        key = page.legend(list(zip(("track", "truth"), parting.names)))
        note = "A dot marks the first step that differs." if parting.unequal_s else ""
        plan = page.card(
            words.capitalized(" and ".join(parting.names)), f'{key}<div id="room{i}"></div>'
        )
        chart = page.card("Distance between them", f'<div id="chart{i}"></div>', note)
        body.append(page.columns(plan, chart))
    data = {"site": room_data(site), "partings": list(map(_data, partings))}
    subtitle = "The firmware was run on simulated motes, with the readings of the recording."
    page.write_page(path, site.name, _verdict(result), subtitle, "\n".join(body), "verify.js", data)


def _verdict(result: Verification) -> Verdict:
    if failed := [check for check in result.checks if check.passed is False]:
        names = dict.fromkeys(check.name for check in failed)
        text = f"The check{'s' * (len(names) > 1)} {listed(names)} failed."
        step = _ADVICE.get(failed[0].name, _OTHER_ADVICE)
        return Verdict("bad", text, step, [f"{check.name}: {check.text}" for check in failed])
    if not result.passed:
        text = "Not verified: no check failed, but none could judge the track."
        step = "give both --truth and --max-rmse. If the site is not calibrated, calibrate it."
        return Verdict("doubtful", text, step)
    unjudged = sum(check.passed is None for check in result.checks)
    text = f"Passed, with {unjudged} of the checks not judged." if unjudged else "Passed."
    return Verdict("good", text, "run this again after a change of the site or of moteflow.")


def _data(parting: Parting) -> dict[str, Any]:
    """Of a long run, the farthest step of each stretch. The plan shows where they first part."""
    time_s = parting.time_s - parting.time_s[0]
    distance_m = np.hypot(*(parting.xy - parting.other_xy).T)
    starts = np.arange(0, len(time_s), -(-len(time_s) // _MOST_POINTS))
    first = np.minimum(np.searchsorted(parting.time_s, parting.unequal_s[:1]), len(time_s) - 1)
    begin = max(int(first.sum()) - _MOST_POINTS // 2, 0)
    return {
        "x": page.rounded(time_s[starts], 3),
        "y": page.rounded(np.maximum.reduceat(distance_m, starts), 5),
        "dots": page.rounded(np.nan_to_num(np.c_[time_s[first], distance_m[first]]), 5),
        "marks": page.rounded(np.nan_to_num(parting.xy[first]), 3),
        "tracks": [
            [None if None in xy else xy for xy in page.rounded(track[begin:][:_MOST_POINTS], 3)]
            for track in (parting.xy, parting.other_xy)
        ],
    }
