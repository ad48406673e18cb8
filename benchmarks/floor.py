"""The database's own speed: a bare load of a call file, with nothing checked or priced."""

import csv
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import psycopg

from benchmarks.site import Site

TABLE = """
    CREATE TABLE floor (
        id {key}, call_id text UNIQUE, caller text, callee text, started {instant}, seconds integer
    )
"""
INDEX = "CREATE INDEX floor_by_caller ON floor (caller, started)"
COLUMNS = "floor (call_id, caller, callee, started, seconds)"


def bare_load(site: Site, calls: Path) -> float:
    with calls.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        if site.database_url:
            with psycopg.connect(site.database_url, autocommit=True) as server:
                server.execute(TABLE.format(key="bigserial PRIMARY KEY", instant="timestamptz"))
                server.execute(INDEX)
                began = time.perf_counter()
                with server.cursor().copy(f"COPY {COLUMNS} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
                seconds = time.perf_counter() - began
                server.execute("DROP TABLE floor")
            return seconds
        with closing(sqlite3.connect(site.folder / "floor.sqlite3")) as database:
            database.executescript("PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536")  # As ours.
            database.execute(TABLE.format(key="integer PRIMARY KEY", instant="text"))
            database.execute(INDEX)
            began = time.perf_counter()
            with database:
                database.executemany(f"INSERT INTO {COLUMNS} VALUES (?, ?, ?, ?, ?)", rows)
            return time.perf_counter() - began
