import os

import pytest

from motesim.install import install

# Tests run side by side, so each keeps to one core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
install()


@pytest.fixture(params=["fixed", "ulab"])
def backend(request):
    return request.param
