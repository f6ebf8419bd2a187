from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp

import pytest

from eegtriage.recording import child, isolation, opening


@pytest.fixture
def inline(monkeypatch):
    """Run other libraries' readers in this process. Starting a child takes a second each time."""

    @contextmanager
    def isolated(format, bundle, scratch, limit_s):
        folder = Path(mkdtemp(dir=scratch))
        names = isolation.stage(format, bundle, folder)
        yield child.open_staged(format, [folder / name for name in names], bundle.rate_hz)

    monkeypatch.setattr(opening, "isolated", isolated)
