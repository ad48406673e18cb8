"""How far the call records can be trusted to be complete: a missing file is not a shortfall."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import DateTimeField, Exists, ExpressionWrapper, F, Max, OuterRef
from django.db.models.functions import Least
from django.utils import timezone

from billing.models import CallImport, InboxFile, Job
from billing.rules import words
from billing.rules.periods import DAY

# An import that was cut off longer ago than this has been billed around by now.
RECENT = timedelta(days=35)


class Gap(NamedTuple):
    start_date: date  # Calls may be missing from this day on.
    reason: str


def gaps() -> list[Gap]:
    """Earliest first. There is always one, because even a healthy feed ends today."""
    return sorted([*_quiet_feeds(), *(Gap(date.min, why) for why in _unread_files())])


def _quiet_feeds() -> list[Gap]:
    # A day counts as delivered once a call from it, or from a later day, arrived after it ended.
    day_after = ExpressionWrapper(F("last_call_at") + DAY, DateTimeField())
    imports = CallImport.objects.filter(taken_back_at=None, last_call_at__isnull=False)
    reach: dict[str | None, datetime] = dict(
        imports.exclude(source__is_watched=False)
        .values_list("source__name")
        .annotate(reach=Max(Least(day_after, "started_at")))
        .order_by()
    )
    if not reach:
        return [Gap(date.min, "No calls have been imported from a source that billing waits for.")]
    if len(reach) > 1:
        reach.pop(None, None)  # Beside named feeds, a file with no source is a one-off.
    found = []
    for name, instant in reach.items():
        day, feed = timezone.localdate(instant), f"The source {name}" if name else "The call feed"
        found.append(Gap(day, f"{feed} has delivered no whole day since {words.day(day - DAY)}."))
    return found


def _unread_files() -> list[str]:
    refused = InboxFile.objects.exclude(refusal="")
    unread = InboxFile.objects.filter(read_at=None, unread_since__isnull=False)
    uploads = Job.objects.filter(kind=Job.Kind.IMPORT_CALLS, state__in=Job.UNFINISHED)
    again = CallImport.objects.filter(name=OuterRef("name"), id__gt=OuterRef("id"))
    cut_off = CallImport.objects.filter(
        ~Exists(again), finished_at=None, taken_back_at=None, started_at__gt=timezone.now() - RECENT
    )
    return [
        *(f"{file} in the inbox was refused: {file.refusal}" for file in refused[:10]),
        *(
            f"{file} in the inbox may still be arriving: it has just changed."
            for file in unread[:10]
        ),
        *(f"The upload {job.file_name} is still being imported." for job in uploads[:10]),
        *(
            f"The import of {one} has not finished. Repeat it or take it back."
            for one in cut_off[:10]
        ),
    ]
