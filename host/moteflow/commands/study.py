"""moteflow study: run one of the papers' experiments."""

import argparse
from pathlib import Path

from moteflow.commands import Outcome, figures_table
from moteflow.commands.options import SEED, add_conditions, conditions_from, whole_number
from moteflow.errors import InputError, require
from moteflow.files.output import check_folder
from moteflow.studies import STUDIES
from moteflow.studies.plots import write_plots
from moteflow.studies.runner import Experiment, entries_of
from moteflow.studies.summary import row_of
from motesim.launch import RUNTIMES

_FORMAT = 1

_COLUMNS = (
    ("sweep", "Sweep", ""),
    ("value", "Value", "g"),
    ("method", "Method", ""),
    ("backend", "Backend", ""),
    ("particles", "Particles", ""),
    ("rmse_m", "RMSE, m", ".3f"),
    ("rmse_interval_m", "95% interval", ".3g"),
    ("paper_rmse_m", "Paper", ".2f"),
    ("mean_m", "Mean, m", ".3f"),
    ("median_m", "Median, m", ".3f"),
    ("median_interval_m", "95% interval", ".3g"),
    ("lost", "Lost", ".1%"),
    ("sent", "Sent", ".1%"),
    ("paper_sent", "Paper", ".1%"),
    ("wrong_bits", "Wrong bits", ""),
    ("frames_per_step", "Frames/step", ".1f"),
    ("payload_bytes_per_step", "Bytes/step", ".0f"),
    ("airtime_us_per_step", "Airtime/step, µs", ".0f"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", choices=STUDIES, metavar="NAME", help=", ".join(STUDIES))
    add("--runs", **whole_number(1, 100_000), help="paths to simulate (default: 100)")
    add("--seed", **SEED)
    add("--steps", **whole_number(1, 100_000), help="steps in each run (default: the study's own)")
    add("--methods", default="", metavar="A,B", help="only these methods")
    add(
        "--backend",
        choices=("reference", "fixed", "ulab"),
        help="only this backend (default: reference and fixed)",
    )
    add(
        "--runtime",
        choices=RUNTIMES,
        help="where the firmware runs (default: as for simulate)",
    )
    add_conditions(add, "loss")
    add("--sweeps", action="store_true", help="acoustic: vary particles, components and noise")
    add("--jobs", **whole_number(1, 1024), help="processes to use (default: one for each core)")
    add("--out", type=Path, metavar="DIR", help="write the plots into this folder")


def run(arguments: argparse.Namespace) -> Outcome:
    experiment = _experiment(arguments)
    study = experiment.study
    if arguments.out:
        require("matplotlib", "study")  # before the long work, not after it
        check_folder(arguments.out)
    results = experiment.results(arguments.jobs)
    rows = [row_of(study, result) for result in results if not result.entry.sweep]
    sweeps = [row_of(study, result) for result in results if result.entry.sweep]
    plots = list(map(str, write_plots(experiment, results, arguments.out))) if arguments.out else []
    settings = {"study": study.name, "seed": experiment.seed, "steps": experiment.steps}
    parts = [
        f"{study.name}: {experiment.runs} runs of {experiment.steps} steps, "
        f"seed {experiment.seed}. Lost: a mean error above {study.lost_above_m:g} m "
        f"in the last {study.lost_over_steps} steps.",
        figures_table(rows, _COLUMNS),
        figures_table(sweeps, _COLUMNS),
        "\n".join(f"Wrote {plot}" for plot in plots),
    ]
    data = {"format": _FORMAT, **settings, "rows": rows, "sweeps": sweeps, "plots": plots}
    return Outcome(data | {"loss": experiment.loss}, "\n\n".join(filter(None, parts)))


def _experiment(arguments: argparse.Namespace) -> Experiment:
    for option in ("runtime", "loss"):
        if getattr(arguments, option) and arguments.backend == "reference":
            raise InputError(f"--{option} is for the firmware, not the reference. Leave it out.")
    study = STUDIES[arguments.name]
    names = [name.strip() for name in arguments.methods.split(",") if name.strip()]
    return Experiment(
        study,
        entries_of(study, names, arguments.backend, arguments.sweeps),
        runs=arguments.runs or study.runs,
        steps=arguments.steps or study.steps,
        seed=arguments.seed,
        runtime=arguments.runtime,
        loss=conditions_from(arguments).loss,
    )
