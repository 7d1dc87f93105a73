"""Readings, survey, links, truth and track files. docs/files.md lists the forms that are read."""

from moteflow.files.guard import refuse_to_replace_data
from moteflow.files.names import text_cell
from moteflow.files.options import ReaderOptions, add_align_argument, add_reader_arguments
from moteflow.files.read import (
    read_links,
    read_readings,
    read_readings_by_target,
    read_survey,
    read_track,
    read_truth,
    read_truth_by_target,
)
from moteflow.files.write import write_links, write_track

__all__ = [
    "ReaderOptions",
    "add_align_argument",
    "add_reader_arguments",
    "read_links",
    "read_readings",
    "read_readings_by_target",
    "read_survey",
    "read_track",
    "read_truth",
    "read_truth_by_target",
    "refuse_to_replace_data",
    "text_cell",
    "write_links",
    "write_track",
]
