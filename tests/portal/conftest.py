from datetime import date

import pytest

from accounts.models import Access, Account, User

PASSWORD = "correct horse battery"


def an_account(number="1001", name="Harbor Dental"):
    day = date(2025, 1, 1)
    return Account.objects.create(
        number=number,
        name=name,
        tariff="snet-md",
        time_zone="America/New_York",
        start_date=day,
        unbilled_from=day,
    )


def a_person(email, account=None, role="owner", **fields):
    user = User.objects.create_user(email, PASSWORD, **fields)
    if account:
        Access.objects.create(user=user, account=account, role=role)
    return user


@pytest.fixture
def account(db):
    return an_account()


@pytest.fixture
def owner(account):
    return a_person("olive@example.com", account)
