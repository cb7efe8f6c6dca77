import neo4j
import pytest

from pathwatch.storage.errors import StoreUnavailableError
from pathwatch.stream.config.file import load_config
from pathwatch.stream.store.store_access import connect

ENDLESS = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"


def test_a_transaction_that_neo4j_times_out_is_retried_at_half_the_size(deployment):
    """Its size is what the store reads when it opens again. Else it would try the same transaction for ever."""
    config = deployment.configure("neo4j.transaction_rows = 60_000\n[graphs.g]")
    with connect(load_config(config).neo4j) as database:
        with pytest.raises(StoreUnavailableError, match="timeout"):
            database.query(neo4j.Query(ENDLESS, timeout=0.1))
        assert database.transaction_rows == 30_000
