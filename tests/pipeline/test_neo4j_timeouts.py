import neo4j
import pytest

from pathwatch.storage.errors import StoreUnavailableError
from pathwatch.stream.config.settings import Neo4jConfig
from pathwatch.stream.sink.store_access import connect

ENDLESS = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"


def test_a_transaction_that_neo4j_times_out_is_retried_at_half_the_size(addresses):
    """Its size is what the store reads when it opens again. Else it would try the same transaction for ever."""
    with connect(Neo4jConfig(addresses.uri, transaction_rows=60_000)) as database:
        with pytest.raises(StoreUnavailableError, match="timeout"):
            database.query(neo4j.Query(ENDLESS, timeout=0.1))
        assert database.transaction_rows == 30_000
