import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_THREAD_LIMIT="1", BAYESX_DEBUG="1")
for name in ("DISPLAY", "WAYLAND_DISPLAY"):
    os.environ.pop(name, None)

import pytest  # noqa: E402

from tests import extensions  # noqa: E402
from tests.support import Bench  # noqa: E402


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A session in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    bench = Bench()
    yield bench
    bench.session.console.close_log()


@pytest.fixture
def extended(monkeypatch):
    """The registries, with what tests/extensions.py adds to them."""
    extensions.register(monkeypatch)
