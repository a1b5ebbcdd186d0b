import pytest

from cvol._families import FAMILIES
from tests.support.toy import ROW


@pytest.fixture
def toy_family():
    """Give the toy family its row in the table, which is all that a new family needs."""
    FAMILIES.append(ROW)
    yield
    FAMILIES.remove(ROW)
