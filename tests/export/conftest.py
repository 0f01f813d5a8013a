import pytest

from tests.export import engines


@pytest.fixture(scope="session")
def spark():
    with engines.spark() as run:
        yield run
