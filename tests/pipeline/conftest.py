import pytest

from tests import servers
from tests.pipeline.browsing import browser, page  # noqa: F401
from tests.pipeline.deployment import Deployment


@pytest.fixture(scope="session")
def local(tmp_path_factory):
    """The addresses of servers that a test may kill if it starts them again, and their handle."""
    with servers.local_servers(tmp_path_factory.mktemp("servers")) as found:
        yield found


@pytest.fixture(scope="session")
def addresses(request):
    if servers.docker_answers():
        with servers.containers() as found:
            yield found
    else:
        yield request.getfixturevalue("local")[0]


@pytest.fixture
def deployment(addresses, tmp_path):
    with Deployment(addresses, tmp_path) as deployment:
        deployment.wipe()
        yield deployment


@pytest.fixture
def own_servers(local, tmp_path):
    with Deployment(local[0], tmp_path) as deployment:
        deployment.wipe()
    yield local
    local[1].start(print)  # a test that failed may have left one down
