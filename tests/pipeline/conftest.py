import pytest

from tests import servers
from tests.pipeline.deployment import Deployment


@pytest.fixture(scope="session")
def addresses(tmp_path_factory):
    if servers.docker_answers():
        with servers.containers() as found:
            yield found
    else:
        with servers.local_servers(tmp_path_factory.mktemp("servers")) as (found, _):
            yield found


@pytest.fixture
def deployment(addresses, tmp_path):
    with Deployment(addresses, tmp_path) as deployment:
        deployment.cypher("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS")
        yield deployment
