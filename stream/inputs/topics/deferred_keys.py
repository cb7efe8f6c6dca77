"""Notices two rows that share a deferrable primary key.

Under such a key, a transaction can give a key to one row before it takes that key from another. The second change
would then hit the first row's link.
"""

from collections import OrderedDict
from typing import Any

from pathwatch.stream.inputs.topics.formats import Translation

MAX_NEW_ROWS = 10_000  # how many of a database transaction's last records are remembered, per partition


class NewRows:
    """The rows that one partition's current database transaction has created, by key."""

    def __init__(self) -> None:
        self._transaction: Any = None
        self._rows: OrderedDict[bytes | None, list[Any] | None] = OrderedDict()
        self._refused: bytes | None = None  # the key of the last record, if it was not admitted

    def admits(self, key: bytes | None, found: Translation) -> bool:
        """False if the record is about another row than the one that now has its key."""
        if found.transaction is not None and found.transaction != self._transaction:
            self._transaction = found.transaction
            self._rows.clear()
        if found.op == "c" and found.transaction is not None and key:
            self._rows[key] = found.after
            if len(self._rows) > MAX_NEW_ROWS:
                self._rows.popitem(last=False)
        elif key in self._rows:
            if found.before not in (None, self._rows[key]) or (found.op == "tombstone" and key == self._refused):
                self._refused = key
                return False
            if found.op == "u":
                self._rows[key] = found.after
            else:
                del self._rows[key]
        self._refused = None
        return True
