"""Ways to harm a folder of `monitor --record`."""

import shutil
from functools import partial


def edit_lines(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


def edit_cells(path, change):
    """`change` takes a row's number, which is 0 for the header, and its cells."""
    rows = [change(i, line.split(",")) for i, line in enumerate(path.read_text().splitlines())]
    path.write_text("".join(",".join(row) + "\n" for row in rows))


def each_harm(folder, scratch):
    """Copies with one file deleted, emptied, cut to its first line or short of one column."""
    for path in sorted(folder.iterdir()):
        harms = [type(path).unlink, partial(edit_lines, change=lambda lines: [])]
        harms.append(partial(edit_lines, change=lambda lines: lines[:1]))
        width = path.read_text().partition("\n")[0].count(",") + 1 if path.suffix == ".csv" else 0
        for k in range(width):
            harms.append(partial(edit_cells, change=lambda _, row, k=k: row[:k] + row[k + 1 :]))
        for number, harm in enumerate(harms):
            copy = shutil.copytree(folder, scratch / f"{path.name}-{number}")
            harm(copy / path.name)
            yield copy, path.name
