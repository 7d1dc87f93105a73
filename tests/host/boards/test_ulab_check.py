"""The check of a board's ulab, on what the real ulab says of itself."""

import os

import pytest

from moteflow.boards.on_board import script
from moteflow.boards.ulab_check import check_ulab
from moteflow.errors import MoteflowError
from moteflow.simulation.runtimes import output_lines
from motesim.launch import wasm


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    if problem := wasm.missing():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(problem)
    folder = tmp_path_factory.mktemp("ulab")
    main = "def main(_):\n    describe_ulab(lambda text: print(text, end=''))\n    print()\n"
    (folder / "describe.py").write_text(script("describe_ulab") + main)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return "".join(output_lines("wasm", "describe", [])).strip()


def test_the_real_ulab_is_usable(real):
    check_ulab(real, "PORT")


@pytest.mark.parametrize(
    "version, without, message",
    [
        ("6.5.4-2D", "", "has ulab 6.5.4-2D, and needs 6.6"),
        ("0.54.5", "", "has ulab 0.54.5, and needs 6.6"),
        ("6.12.0-1D-c", "", "1 dimension, and needs 2"),
        ("6.12.0-4D", "numpy.take", "without 'numpy.take'"),
        ("6.12.0-2D", "numpy.ndarray.reshape", "without 'numpy.ndarray.reshape'"),
        ("6.12.0-2D", "out=", "without 'out='"),
        ("6.12.0-2D", "numpy.random.Generator", "without 'numpy.random.Generator'"),
    ],
)
def test_a_lesser_build_is_refused(real, version, without, message):
    words = [version, *(name for name in real.split()[1:] if name != without)]
    with pytest.raises(MoteflowError, match=f"on PORT .*{message}.*flash a ulab build"):
        check_ulab(" ".join(words), "PORT")
