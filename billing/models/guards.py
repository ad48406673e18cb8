"""Issued is final: database triggers refuse to change or delete an append-only row.

The triggers are put back after every `migrate`, because SQLite drops them when it rebuilds a table.
"""

from django.apps import apps
from django.db import connection, models

MESSAGE = "Issued records are final: add a correcting entry instead"
VERBS = ("UPDATE", "DELETE")


class AppendOnly(models.Model):
    class Meta:
        abstract = True


def _tables() -> list[str]:
    existing = connection.introspection.table_names()
    guarded = (m._meta.db_table for m in apps.get_models() if issubclass(m, AppendOnly))
    return [table for table in guarded if table in existing]


def install() -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "CREATE OR REPLACE FUNCTION trueup_refuse() RETURNS trigger LANGUAGE plpgsql AS "
                f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{MESSAGE}'; END $$"
            )
        for table in _tables():
            if connection.vendor == "postgresql":
                cursor.execute(
                    f"CREATE OR REPLACE TRIGGER final BEFORE UPDATE OR DELETE OR TRUNCATE "
                    f"ON {table} EXECUTE FUNCTION trueup_refuse()"
                )
                continue
            for verb in VERBS:
                cursor.execute(
                    f"CREATE TRIGGER IF NOT EXISTS {table}_no_{verb} BEFORE {verb} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{MESSAGE}'); END"
                )


def remove() -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DROP FUNCTION IF EXISTS trueup_refuse() CASCADE")
            return
        for table in _tables():
            for verb in VERBS:
                cursor.execute(f"DROP TRIGGER IF EXISTS {table}_no_{verb}")
