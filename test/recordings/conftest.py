import pytest

from inertial_nav.recordings import open_recording
from inertial_nav.settings.loader import build


@pytest.fixture
def read(tmp_path):
    """Opens text as `run.csv`, or a dict of texts as a folder."""

    def opened(content, overrides=None):
        files = content if isinstance(content, dict) else {"run.csv": content}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        path = tmp_path if isinstance(content, dict) else tmp_path / "run.csv"
        return open_recording(path, overrides and build(overrides))

    return opened
