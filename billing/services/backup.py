"""The whole database as one zip file, which restores into SQLite and PostgreSQL alike.

It holds manifest.json, the secret key, and a file for each table with a JSON list on each line.
"""

import io
import json
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from django.apps import apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection, models
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from billing.errors import Refusal
from billing.models import bulk, guards
from billing.services import audit, locks

CHUNK = 10_000
# `migrate` fills these, so a database that has rows in them still counts as empty.
SEEDED = {"auth.Permission", "contenttypes.ContentType", "billing.TariffFile"}
Model = type[models.Model]


def write(path: Path) -> dict[str, int]:
    """Back up the books as they stand at one instant, while work goes on. Returns row counts."""
    if path.exists():
        raise Refusal(f"{path} exists already. A backup never overwrites a file.")
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}.")
    with (
        _finished_file(path) as draft,
        _snapshot(),
        ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        rows = {model._meta.db_table: _dump(model, archive) for model in _models()}
        manifest = {"made_at": timezone.now().isoformat(), **_schema(), "rows": rows}
        archive.writestr("manifest.json", json.dumps(manifest, indent=2))
        archive.writestr("secret_key", settings.SECRET_KEY)
    return rows


def restore(path: Path, actor: str) -> dict[str, int]:
    """Fill an empty, migrated database: all of the backup, or none of it."""
    try:
        with ZipFile(path) as archive, locks.all_accounts():
            manifest = json.loads(archive.read("manifest.json"))
            _check(manifest)
            guards.remove()
            with connection.cursor() as cursor:
                for model in _models():
                    cursor.execute(f"DELETE FROM {model._meta.db_table}")
                for model in _models():
                    _load(model, archive, manifest["rows"][model._meta.db_table])
                for statement in connection.ops.sequence_reset_sql(no_style(), _models()):
                    cursor.execute(statement)
                connection.check_constraints()
                if connection.vendor == "postgresql":
                    cursor.execute("ANALYZE")
            guards.install()
            made = {"made_at": manifest["made_at"]}
            audit.record(actor, "backup.restored", path.name, after=made)
            key = archive.read("secret_key")
            with _finished_file(settings.DATA_DIR / "secret_key") as draft:
                draft.write_bytes(key)
    except (BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError) as error:
        raise Refusal(f"{path.name} is damaged, or is not a Trueup backup: {error}") from error
    return manifest["rows"]


def _models() -> list[Model]:
    every = apps.get_models(include_auto_created=True)
    return [m for m in every if not m._meta.proxy and m._meta.app_label != "sessions"]


def _fields(model: Model) -> list[models.Field]:
    return sorted(model._meta.local_concrete_fields, key=lambda field: field.attname)


def _schema() -> dict[str, Any]:
    return {
        "migrations": sorted(map(".".join, MigrationRecorder(connection).applied_migrations())),
        "columns": {m._meta.db_table: [field.column for field in _fields(m)] for m in _models()},
    }


def _check(manifest: dict[str, Any]) -> None:
    if any(manifest[part] != ours for part, ours in _schema().items()):
        raise Refusal(
            "This backup was made by another release of Trueup. "
            "Restore it with that release, then upgrade and run migrate."
        )
    for model in _models():
        if model._meta.label not in SEEDED and model._base_manager.exists():
            raise Refusal(
                f"The database is not empty: it has {model._meta.verbose_name_plural}. Restore "
                "into a new one, by setting TRUEUP_DATA_DIR or DATABASE_URL."
            )


@contextmanager
def _snapshot() -> Iterator[None]:
    # Not `atomic`, which on SQLite would keep every writer waiting.
    is_postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ" if is_postgres else "BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


@contextmanager
def _finished_file(path: Path) -> Iterator[Path]:
    """A private draft, which takes its name only once it is whole and on the disk."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as folder:
        draft = Path(folder) / path.name
        draft.touch(mode=0o600)
        yield draft
        with draft.open("ab") as written:
            os.fsync(written.fileno())
        draft.replace(path)


def _dump(model: Model, archive: ZipFile) -> int:
    table = model._base_manager.order_by("pk")
    rows = table.values_list(*(field.attname for field in _fields(model))).iterator(CHUNK)
    encode = json.JSONEncoder(default=str, separators=(",", ":")).encode
    count = 0
    with archive.open(f"{model._meta.db_table}.jsonl", "w", force_zip64=True) as member:
        while chunk := list(islice(rows, CHUNK)):
            member.write("".join(f"{encode(row)}\n" for row in chunk).encode())
            count += len(chunk)
    return count


def _load(model: Model, archive: ZipFile, expected: int) -> None:
    table, fields = model._meta.db_table, _fields(model)
    converters = [(n, convert) for n, field in enumerate(fields) if (convert := _converter(field))]
    count = 0
    with io.TextIOWrapper(archive.open(f"{table}.jsonl"), "ascii") as lines:
        while rows := [json.loads(line) for line in islice(lines, CHUNK)]:
            for row in rows:
                if len(row) != len(fields):
                    raise ValueError(f"a row of {table} has {len(row)} values")
                for n, convert in converters:
                    row[n] = convert(row[n])
            bulk.load(model, [str(field.column) for field in fields], rows)
            count += len(rows)
    if count != expected:
        raise ValueError(f"{table} has {count} rows where {expected} were written")


def _converter(field: models.Field) -> Callable[[Any], Any] | None:
    """From a value in the file to one that the database takes; None if they are the same."""
    if isinstance(field, models.JSONField):
        return lambda value: None if value is None and field.null else json.dumps(value)
    if isinstance(
        field, models.IntegerField | models.CharField | models.TextField | models.ForeignKey
    ):
        return None
    return lambda value: field.get_db_prep_save(field.to_python(value), connection)
