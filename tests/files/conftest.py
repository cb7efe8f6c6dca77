import pytest

from pathwatch.files.options import FileOptions
from pathwatch.files.reading import UpdateFiles
from pathwatch.stream.config.settings import GraphConfig
from tests.stream.updates import short


class Reader:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "input"

    def __call__(self, content, directed=False, name="input", **options):
        self.path = self.folder / name
        self.path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.file(self.path, directed, **options)

    def file(self, path, directed=False, **options):
        self.notes = []
        files = UpdateFiles({"g": GraphConfig(directed)}, None, FileOptions(**options), self.notes.append)
        return [short(update) for messages in files.read([str(path)]) for update in messages.batch]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Gives the updates in some content. Its `notes` are what the user was told."""
    return Reader(tmp_path_factory.mktemp("files"))
