"""How far the store has come with one shard of a graph. It moves in the same transaction as the rows."""

from msgspec import Struct

from pathwatch.storage.schema import Nodes

VERSION = 1  # of the whole schema


class Cursor(Struct, frozen=True):
    graph: str
    shard: int
    epoch: str = ""
    commit: int = 0  # the last that is there whole
    offset: int = -1
    version: int = VERSION
    partial: bool = False  # the rows are somewhere between two commits
    position: int = -1  # where to go on in the changes partition; -1 if the shard must be loaded anew
    views: list[str] = []  # those that are stored, as "name:shape"
    writes: int = 0
    label: str = ""  # with `key`, the user's nodes that the rows are on, if they are
    key: str = ""

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.label, self.key)

    @property
    def shapes(self) -> dict[str, str]:
        return {name: shape for name, _, shape in (view.partition(":") for view in self.views)}
