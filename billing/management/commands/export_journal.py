from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from billing.documents.accounting import journal_csv
from billing.management.base import TrueupCommand, a_date


class Command(TrueupCommand):
    help = "Print the books as a balanced double-entry journal, in CSV."
    has_json = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--since", type=a_date, default=date.min, help="the first day")
        parser.add_argument("--through", type=a_date, default=date.max, help="the last day")

    def handle(self, *args: Any, **options: Any) -> None:
        for chunk in journal_csv(options["since"], options["through"], bom=False):
            self.stdout.write(chunk, ending="")
