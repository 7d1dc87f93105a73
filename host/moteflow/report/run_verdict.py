"""The verdict on a simulation or a replay. Of several targets, the worst one decides."""

from typing import Any

from moteflow.interpret import TRACKING
from moteflow.report.verdict import Verdict
from moteflow.site.model import target_label

Summary = dict[str, Any]

_LEAST_TRACKED, _WELL_TRACKED = 0.5, 0.9
_LEAST_IN_ELLIPSE = 0.8  # errors last for many steps, so a sound short run may be well under 95%


def share_of_steps(summary: Summary, state: str = TRACKING) -> float:
    """The summary's shares are of the rows, and a node that is off gives none."""
    of_rows = summary.get("states", {TRACKING: 1.0}).get(state, 0.0)
    return float(of_rows * summary["rows"] / summary["steps"])


def run_verdict(each: dict[str, Summary], whole: Summary, is_recorded: bool) -> Verdict:
    """`each` has a summary for each target, and `whole` is the command's JSON object."""
    names = {target: target_label(target) if target else "the target" for target in each}
    worst = min(each, key=lambda t: (share_of_steps(each[t]), -each[t].get("rmse_m", 0)))
    own, tracked = each[worst], share_of_steps(each[worst])
    text = f"Node {own['at']} tracked {names[worst]} in {round(tracked * own['steps']):,} of "
    text += f"{own['steps']:,} steps"
    text += f", with an error of {own['rmse_m']:.2f} m RMS." if "rmse_m" in own else "."
    text += " No other target did worse." * (len(each) > 1)
    too_sure = [
        f"The 95% ellipse of {names[target]} holds the truth in only {its['in_ellipse']:.0%} of "
        "the steps, so the track is less certain than it looks."
        for target, its in each.items()
        if its.get("in_ellipse", 1) < _LEAST_IN_ELLIPSE
    ]
    warnings = [*too_sure, *(own | whole)["warnings"]]
    if lag_s := whole.get("needless_lag_s"):
        warnings.append(
            f"The file has one sample a step, which opens it, so the track lags by {lag_s:.3g} s. "
            "Replay it with --align end."
        )
    if tracked < _WELL_TRACKED:
        step = "see below when it was not tracking, and which nodes read amiss."
        if missed := own["steps"] - own["rows"]:
            step = (
                f"find out why the node gave no estimate in {missed:,} steps. --at shows another."
            )
        return Verdict("bad" if tracked < _LEAST_TRACKED else "doubtful", text, step, (), warnings)
    if too_sure:
        step = "calibrate the site, or raise its sensors' 'noise'. Check the target's 'speed' too."
    elif warnings:
        step = "do as the warnings say, and run this again."
    elif not is_recorded:
        step = "try the real room, which will be rougher: 'moteflow setup'."
    elif "rmse_m" in own:
        step = "if that is good enough, deploy this site."
    elif "scored_steps" in own:
        step = "give a truth that covers the time of the readings."
    else:
        step = "to learn the real error, replay with --truth."
    return Verdict("good", text, step, (), warnings)
