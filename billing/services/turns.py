"""One process at a time for a kind of work. A turn ends with its holder, even on kill -9."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from zlib import crc32

from django.conf import settings
from django.db import Error, connection

_TURNS = 0x74727565


def take(name: str) -> AbstractContextManager[bool]:
    """Never waits: it yields False while another holds the turn."""
    return _advisory_lock(name) if connection.vendor == "postgresql" else _file_lock(name)


@contextmanager
def _advisory_lock(name: str) -> Iterator[bool]:
    key = [_TURNS, crc32(name.encode()) >> 1]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", key)
        (taken,) = cursor.fetchone()
    try:
        yield taken
    finally:
        if taken:
            # A lost connection has let go of the lock already.
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", key)


@contextmanager
def _file_lock(name: str) -> Iterator[bool]:
    # An empty SQLite file is a lock that works between threads and on every system.
    folder = settings.DATA_DIR / "locks"
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / name, timeout=0)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode=OFF; BEGIN IMMEDIATE")
            taken = True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            taken = False
        yield taken
