import pytest
from django.db import connection

from billing.services import locks


@pytest.mark.django_db(transaction=True)
def test_large_batches_let_other_writers_in_on_sqlite_but_not_after_each_one(monkeypatch):
    held_while_pausing = []
    monkeypatch.setattr(locks, "_gave_way_at", 0)
    monkeypatch.setattr(locks.time, "monotonic", lambda: 100)
    monkeypatch.setattr(
        locks.time, "sleep", lambda _: held_while_pausing.append(connection.in_atomic_block)
    )
    for _ in range(3):
        with locks.accounts(range(500)):
            pass
    assert held_while_pausing == ([False] if connection.vendor == "sqlite" else [])
