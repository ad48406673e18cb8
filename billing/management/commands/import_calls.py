from collections import Counter
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import Count

from billing.errors import Refusal
from billing.imports.calls import FORMATS
from billing.management.base import TrueupCommand, a_phone
from billing.models import CallImport, Source
from billing.rules import words
from billing.services.audit import COMMAND_LINE
from billing.services.calls.importing import import_file

SHOWN = 50


class Command(TrueupCommand):
    help = "Price and store call records. Every row is accounted for; none is stored twice."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--format", default="", help=f"{', '.join(FORMATS)}; else detected")
        parser.add_argument("--time-zone", default="", help="of times that have no offset")
        parser.add_argument(
            "--account", type=a_phone, metavar="BTN", help="owns calls that name no owner"
        )
        parser.add_argument("--source", help="a source saved in the admin, whose settings apply")

    def handle(self, *args: Any, **options: Any) -> None:
        source = _source(options["source"]) if options["source"] else None
        totals = Counter(CallImport().counts())
        lines, problems, imported = [], [], 0
        for path in options["files"]:
            try:
                with self.progress(path.name) as progress:
                    batch = import_file(
                        path,
                        actor=COMMAND_LINE,
                        source=source,
                        format=options["format"],
                        time_zone=options["time_zone"],
                        default_btn=options["account"] or "",
                        progress=progress,
                    )
            except Refusal as refusal:
                named = path.name in str(refusal)
                problems.append(str(refusal) if named else f"{path.name}: {refusal}")
                continue
            imported += 1
            totals.update(batch.counts())
            lines += _summary(batch)
            problems += _rejections(batch)
            for warning in batch.warnings:
                self.warn(f"{path.name}: {warning}")
        if imported:
            self.report(dict(totals), "\n".join(lines))
        if problems:
            raise CommandError("\n".join(problems))


def _source(name: str) -> Source:
    source = Source.objects.filter(name=name).first()
    if not source:
        known = ", ".join(Source.objects.values_list("name", flat=True))
        advice = f"choose from {known}" if known else "add one in the admin"
        raise Refusal(f"There is no source {name!r}; {advice}")
    return source


def _summary(batch: CallImport) -> list[str]:
    counts = batch.counts()
    read = words.count(counts.pop("read"), "row")
    parts = ", ".join(f"{number:,} {name.replace('_', ' ')}" for name, number in counts.items())
    reasons = (
        batch.held_calls.values_list("reason")
        .annotate(calls=Count("id"))
        .order_by("-calls", "reason")
    )
    held = [f"  {calls:,} held: {reason}." for reason, calls in reasons[:10]]
    return [f"{batch.name} ({batch.format}): {read} read: {parts}.", *held]


def _rejections(batch: CallImport) -> list[str]:
    if not batch.rejected:
        return []
    rows = [f"  {row}" for row in batch.rejected_rows.all()[:SHOWN]]
    if batch.rejected > SHOWN:
        rows.append(f"  and {batch.rejected - SHOWN:,} more, listed in the admin")
    return [
        f"{batch.name}: {words.count(batch.rejected, 'row')} rejected; the rest went in:",
        *rows,
    ]
