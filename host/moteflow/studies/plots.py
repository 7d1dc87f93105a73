"""The papers' figures, as PNG files."""

import io
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from moteflow.errors import require
from moteflow.files.output import write_file
from moteflow.reference.network import Network
from moteflow.site import Site
from moteflow.studies.model import Sweep
from moteflow.studies.runner import Experiment, Result
from moteflow.studies.summary import rmse_m, share_sent

Axes = Any  # matplotlib is an optional dependency
Plot = Callable[[Axes, Experiment, list[Result]], None]


def write_plots(experiment: Experiment, results: list[Result], folder: Path) -> list[Path]:
    """Returns the files. A plot that none of the chosen methods appears in is left out."""
    study = experiment.study
    plots: list[tuple[str, Plot, Sweep | None]] = [(n, _PLOTS[n], None) for n in study.plots]
    plots += [(f"error-by-{s.name}", partial(_sweep, s), s) for s in study.sweeps]
    paths = []
    for name, plot, sweep in plots:
        figure = require("matplotlib.figure", "study").Figure((8, 4.5), layout="constrained")
        axes = figure.subplots()
        plot(axes, experiment, [result for result in results if result.entry.sweep is sweep])
        if not axes.has_data():
            continue
        axes.set_title(axes.get_title() or f"{study.name}, {experiment.runs} runs")
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", frameon=False)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=120)
        paths.append(folder / f"{study.name}-{name}.png")
        write_file(paths[-1], picture.getvalue())
    return paths


def _style(experiment: Experiment, result: Result) -> dict[str, str]:
    """A method keeps its colour in every plot, and firmware is dashed."""
    name, backend = result.entry.method.name, result.entry.backend
    colour = f"C{[method.name for method in experiment.study.methods].index(name)}"
    if backend == "reference":
        return {"label": name, "color": colour}
    return {"label": f"{name} ({backend})", "color": colour, "linestyle": "--"}


def _log_scale(axes: Axes) -> None:
    ticker = require("matplotlib.ticker", "study")
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(0.5, 0.5)))


def _error_by_time(axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    steps = np.arange(1, experiment.steps + 1)
    for result in results:
        axes.plot(steps, rmse_m(result.errors_m, axis=0), **_style(experiment, result))
    axes.set(xlabel="Step", ylabel="RMSE, m")
    _log_scale(axes)


def _lmse(axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    steps = np.arange(1, experiment.steps + 1)
    for result in results:
        axes.plot(steps, 2 * np.log(rmse_m(result.errors_m, axis=0)), **_style(experiment, result))
    axes.set(xlabel="Step", ylabel="LMSE: ln of the mean squared error in m²")


def draw_network(axes: Axes, site: Site) -> None:
    """The nodes, and the links between class A nodes unless all hear each other."""
    network = Network(site)
    pairs = np.argwhere(np.triu(network.links()))
    if 0 < len(pairs) < math.comb(len(network.places), 2):
        links = require("matplotlib.collections", "study").LineCollection(
            network.places[pairs], color="0.85", linewidth=0.6, zorder=1, label="radio link"
        )
        axes.add_collection(links)
    for role, marker in ("A", "s"), ("B", "."):
        places = [node.position[:2] for node in site.nodes if node.role == role and node.position]
        if places:
            axes.plot(*zip(*places), marker, color="0.6", markersize=4, label=f"class {role} node")


def _tracks(axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    case = experiment.case(0)
    draw_network(axes, case.site)
    for result in results:
        axes.plot(*result.first_xy.T, linewidth=1, **_style(experiment, result))
    axes.plot(*case.truth.xy.T, "k-o", markevery=[0], linewidth=1.5, label="true path")
    axes.set(xlabel="x, m", ylabel="y, m", title=f"{experiment.study.name}, the first run")
    axes.set_aspect("equal", adjustable="datalim")


def _histogram(axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    edges_m = np.linspace(0, max(result.errors_m.max() for result in results), 41)
    for result in results:
        shares = np.histogram(result.errors_m, edges_m)[0] / result.errors_m.size
        style = _style(experiment, result)
        style["label"] += f", mean {result.errors_m.mean():.2f} m"
        axes.stairs(100 * shares, edges_m, **style)
    axes.set(xlabel="Error, m", ylabel="Steps, %")


def _readings_sent(axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    for result in results:
        if (sent := share_sent(result)) is None:
            continue
        axes.plot(np.arange(1, len(sent) + 1), 100 * sent, ".-", **_style(experiment, result))
        if paper := result.entry.method.paper.get("sent"):
            axes.axhline(100 * paper, color="k", linestyle=":", label="the paper's mean")
    axes.set(xlabel="Run", ylabel="Readings sent as support vectors, %", ylim=(0, 100))


def _sweep(sweep: Sweep, axes: Axes, experiment: Experiment, results: list[Result]) -> None:
    for name in sweep.methods:
        if points := [result for result in results if result.entry.method.name == name]:
            errors_m = [rmse_m(point.errors_m) for point in points]
            axes.plot(sweep.values, errors_m, "o-", **_style(experiment, points[0]))
    axes.set(xlabel=sweep.label, ylabel="RMSE, m", xticks=sweep.values)
    _log_scale(axes)


_PLOTS: dict[str, Plot] = {
    "error-by-time": _error_by_time,
    "lmse": _lmse,
    "tracks": _tracks,
    "histogram": _histogram,
    "readings-sent": _readings_sent,
}
