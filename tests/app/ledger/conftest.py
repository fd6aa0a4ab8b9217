import pytest

from tests.support.desk import ML, Desk


@pytest.fixture
def desk(serve):
    """Its series ends on day 380, and has a fit."""
    desk = Desk(serve(), name="ACME", tag="book")
    desk.first = desk.fit(**ML)["id"]
    return desk
