import pytest

from tests.long.releases import RELEASES
from tests.pipeline.conftest import addresses, browser, deployment, local, own_servers, page  # noqa: F401

pytest.register_assert_rewrite("tests.long.examples")


@pytest.fixture(scope="session", params=RELEASES, ids=str)
def release(request):
    request.param.install()
    return request.param
