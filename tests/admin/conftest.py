import pytest
from django.test import Client

from tests import cast


def signed_in(role):
    client = Client()
    client.force_login(cast.staff(role))
    return client


@pytest.fixture
def viewer(db):
    return signed_in("viewer")


@pytest.fixture
def clerk(db):
    return signed_in("clerk")


@pytest.fixture
def manager(db):
    return signed_in("manager")
