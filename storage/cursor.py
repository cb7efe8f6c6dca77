"""The store's position in one shard's log. It is updated in the same transaction as the rows."""

from msgspec import Struct

from pathwatch.storage.schema import Nodes

VERSION = 2  # of the whole schema


class Cursor(Struct, frozen=True):
    graph: str
    shard: int
    epoch: str = ""
    commit: int = 0  # the last commit that is stored completely
    offset: int = -1
    version: int = VERSION
    partial: bool = False  # the rows are somewhere between two commits
    position: int = -1  # the next offset to read in the changes partition; -1 if the shard must be reloaded
    views: list[str] = []  # the stored views, as "name:shape"
    writes: int = 0
    label: str = ""  # `label` and `key` are set only if the rows are stored on the user's own nodes
    key: str = ""
    without_edges: bool | None = None  # True if the graph's own edges are left out
    upgrading: bool | None = None  # True until all that was stored in format 1 has been marked

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.label, self.key)

    @property
    def shapes(self) -> dict[str, str]:
        return {name: shape for name, _, shape in (view.partition(":") for view in self.views)}


def listed_views(shapes: dict[str, str]) -> list[str]:
    """The cursor's `views` for these shapes."""
    return [f"{view}:{shape}" for view, shape in shapes.items()]
