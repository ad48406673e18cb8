"""The bulk paths that the ORM is too slow for, on SQLite and PostgreSQL alike."""

import json
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from django.db import connection, models
from django.db.models.expressions import RawSQL


def load(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows of plain values: COPY on PostgreSQL, one prepared statement on SQLite."""
    target = f"{model._meta.db_table} ({', '.join(map(connection.ops.quote_name, columns))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", rows)


def among(values: Collection[str] | Collection[int]) -> RawSQL | list[Any]:
    """The right-hand side of an `__in` filter, as one parameter however many values there are."""
    if not values:
        return []
    listed = json.dumps(list(values))
    if connection.vendor != "postgresql":
        return RawSQL("SELECT value FROM json_each(%s)", [listed])
    if isinstance(next(iter(values)), int):
        return RawSQL("SELECT unnest(%s::bigint[])", [f"{{{listed[1:-1]}}}"])
    return RawSQL("SELECT json_array_elements_text(%s::json)", [listed])
