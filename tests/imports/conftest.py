from types import SimpleNamespace

import pytest

from billing.imports.calls import ReadOptions, open_calls


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "upload"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, size=1000, **options):
        file = open_calls(save(content), ReadOptions(**options))
        chunks = list(file.chunks(size))
        return SimpleNamespace(
            format=file.format,
            warnings=file.warnings,
            chunks=chunks,
            calls=[call for chunk in chunks for call in chunk.records],
            rejected=[row for chunk in chunks for row in chunk.rejected],
        )

    return read
