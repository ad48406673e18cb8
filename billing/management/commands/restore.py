from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandParser
from django.db import connection

from billing.management.base import TrueupCommand, require_migrated
from billing.services import audit, backup


class Command(TrueupCommand):
    help = "Fill an empty database, SQLite or PostgreSQL, from a backup of either."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> None:
        if not connection.introspection.table_names():
            call_command("migrate", verbosity=0)
        require_migrated()
        rows = backup.restore(file, audit.COMMAND_LINE)
        self.report(
            {"rows": rows},
            f"Restored {sum(rows.values()):,} rows. Run verify_books to check them.",
        )
