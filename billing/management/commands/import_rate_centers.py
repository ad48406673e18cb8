from pathlib import Path
from typing import Any

from billing.management.base import ImportCommand
from billing.services.audit import COMMAND_LINE
from billing.services.rates import import_rate_centers
from billing.services.rows import Imported


class Command(ImportCommand):
    help = "Import rate centers' V&H coordinates, from which mileage is worked out."

    def load(self, file: Path, **options: Any) -> Imported:
        return import_rate_centers(file, actor=COMMAND_LINE)
