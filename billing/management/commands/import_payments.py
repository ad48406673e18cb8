from pathlib import Path
from typing import Any

from billing.management.base import ImportCommand
from billing.services.audit import COMMAND_LINE
from billing.services.money.import_payments import import_payments
from billing.services.rows import Imported


class Command(ImportCommand):
    help = "Import payments: all rows or none. Repeating a file changes nothing."

    def load(self, file: Path, **options: Any) -> Imported:
        return import_payments(file, actor=COMMAND_LINE)
