import pytest


@pytest.fixture
def write(tmp_path):
    def write(content, name="a.csv"):
        # Some file systems write a file to disk at once if it replaces another by truncation.
        (tmp_path / name).unlink(missing_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
