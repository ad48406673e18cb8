from pathlib import Path
from typing import Any

from billing.management.base import ImportCommand
from billing.services.audit import COMMAND_LINE
from billing.services.import_services import import_services
from billing.services.rows import Imported


class Command(ImportCommand):
    help = "Import recurring and one-time services."

    def load(self, file: Path, **options: Any) -> Imported:
        return import_services(file, actor=COMMAND_LINE)
