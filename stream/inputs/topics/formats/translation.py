"""What one record of a source topic stands for."""

from typing import Any

from msgspec import Struct

from pathwatch.stream.inputs.topics.formats.documents import Fields

RowId = str | tuple[str, str]  # a row's link id, or else its ends


class Translation(Struct, gc=False):
    """All but `updates` is for `SourceTopic`, which sees the records around this one too."""

    updates: list[Fields]  # not yet checked
    op: str = ""  # Debezium's, or "tombstone"; for the Neo4j connector "node" or "relationship"
    row: RowId | None = None  # if the record gives a row's state, and says which row
    old_row: RowId | None = None  # what the row was known by before this change
    refusal: str = ""  # why the record is rejected. Its updates still apply: they remove what is no longer an edge
    is_closed: bool = False  # `closed = true` would have accepted the record
    decoded: str = ""  # a column whose vertex is named otherwise than the record spells it
    decoding_warning: str = ""  # why the updates may be wrong, and the way out
    lasting_problem: str = ""  # why the graph may be wrong from now on, whatever becomes of the updates
    needs_import: str = ""  # what has changed in Neo4j that no update can express
    has_op: bool = False  # plain JSON has the field that `op` names
    likely_op: str = ""  # it has not, but this field has one of the `delete_values`
    keyless: bool = False  # a row from Debezium that has no id
    has_unkeyed_id: bool = False  # no key keeps two rows from having this row's id
    is_unordered: bool = False  # another change to its link may have another key, and so another partition
    origin: str = ""  # the table, or the id of the Neo4j database, if the record says
    emitted_ns: int = 0  # when the connector emitted it, if it says
    log_position: int = 0  # in the database's log, if it says
    transaction: Any = None  # the database's id for it
    committed_at: float = 0  # when Neo4j committed that transaction, if the record says
    before: list[Any] | None = None  # the row's ends and weights, if the record has the whole old row
    after: list[Any] | None = None

    def refuse(self, reason: str) -> None:
        """Keep only the deletions, so that a closed way goes whatever else is wrong, its time included."""
        self.refusal = f"{self.refusal}; {reason}" if self.refusal else reason
        self.is_closed = False
        self.updates = [
            {name: value for name, value in update.items() if name != "time"}
            for update in self.updates
            if update.get("op") == "delete"
        ]
