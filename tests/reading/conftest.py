import pytest

import coalgraph as cg


@pytest.fixture
def write(tmp_path):
    """Save text, bytes or a frame under a name, and return the path."""

    def write(name, content):
        path = tmp_path / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            method = {".parquet": "to_parquet", ".xlsx": "to_excel"}.get(path.suffix, "to_csv")
            getattr(content, method)(path)
        return path

    return write


@pytest.fixture
def read(write):
    """Read one file, which by default makes its member 'anna'."""
    return lambda content, name="anna.csv", **options: cg.read_meters(
        write(name, content), **options
    )


@pytest.fixture
def read_folder(write, tmp_path):
    def read_folder(files, **options):
        for name, content in files.items():
            write(name, content)
        return cg.read_meters(tmp_path / "data", **options)

    return read_folder
