"""Import calls in chunks, each in its own transaction, with every row accounted for."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from django.db import connection
from django.db.models import Min
from django.utils import timezone

from accounts.models import Account, Number
from accounts.phones import pretty
from billing.errors import Refusal
from billing.imports.calls import ReadOptions, open_calls, record_from
from billing.imports.numbers import normalise_account
from billing.imports.records import BadRow, CallRecord, Chunk
from billing.imports.values import quoted
from billing.models import Call, CallImport, HeldCall, RejectedRow, Source
from billing.models.bulk import among, load
from billing.rules import words
from billing.services import audit, locks
from billing.services.calls import totals
from billing.services.calls.directory import Origin, zone_named
from billing.services.calls.rating import Rater
from billing.services.calls.stored import from_calls, from_held
from billing.services.customers import instant
from billing.tariffs.terms import CATEGORIES, Kind

CHUNK = 25_000
CALL_CATEGORIES = sorted(
    name
    for name, (_, kind) in CATEGORIES.items()
    if kind in (Kind.USAGE, Kind.DIRECTORY_ASSISTANCE)
)


def import_file(
    path: Path,
    *,
    actor: str,
    source: Source | None = None,
    format: str = "",
    time_zone: str = "",
    default_btn: str = "",
    name: str = "",
    progress: Callable[[float], None] | None = None,
) -> CallImport:
    """Import one file. The arguments override what its source remembers."""
    known = source or Source()
    options = ReadOptions(format or known.format, known.dial_prefix, known.day_first, known.mapping)
    batch = _batch(name or path.name, actor, source, time_zone, default_btn)
    file = open_calls(path, options)
    batch.format = file.format
    return _import(batch, file.chunks(CHUNK), file.warnings, progress)


def import_rows(
    rows: Sequence[Mapping[str, str]],
    *,
    actor: str,
    name: str,
    source: Source | None = None,
    time_zone: str = "",
    default_btn: str = "",
) -> CallImport:
    """Import calls given as text in Trueup's own columns. Rows are numbered from 1."""
    batch = _batch(name, actor, source, time_zone, default_btn)
    batch.format = "trueup"
    read = [record_from(line, cells) for line, cells in enumerate(rows, 1)]
    records = [row for row in read if isinstance(row, CallRecord)]
    rejected = [row for row in read if isinstance(row, BadRow)]
    return _import(batch, iter([Chunk(records, rejected, 1)]), [], None)


def take_back(batch: CallImport, *, actor: str, reason: str) -> int:
    """Remove an import's calls, held ones too, so that its file can be imported again."""
    with locks.all_accounts():
        batch.refresh_from_db()
        if batch.taken_back_at:
            raise Refusal(f"{batch.name} has already been taken back")
        earliest = Call.objects.filter(batch=batch).values_list("account").annotate(Min("posted"))
        first = dict(earliest)
        for account in Account.objects.filter(id__in=among(first)):
            if first[account.id] < instant(account, account.unbilled_from):
                raise Refusal(
                    f"Calls from {batch.name} are on an issued bill of account {account.number}, "
                    "so it cannot be taken back. Credit the wrong calls instead"
                )
        removed = batch.calls.all().delete()[0] + batch.held_calls.all().delete()[0]
        totals.recount(first)
        batch.taken_back_at = timezone.now()
        batch.save()
        audit.record(actor, "calls.taken_back", batch, before=batch.counts(), reason=reason)
    return removed


def origin_of(batch: CallImport) -> Origin:
    codes = batch.source.account_codes if batch.source else {}
    return Origin(
        zone_named(batch.time_zone) if batch.time_zone else None,
        {normalise_account(code): normalise_account(str(btn)) for code, btn in codes.items()},
        batch.default_btn,
    )


def _batch(name: str, actor: str, source: Source | None, zone: str, btn: str) -> CallImport:
    known = source or Source()
    batch = CallImport(name=name[:255], actor=actor, source=source)
    batch.time_zone, batch.default_btn = zone or known.time_zone, btn or known.default_btn
    if batch.time_zone:
        zone_named(batch.time_zone)
    if batch.default_btn and not Number.objects.filter(digits=batch.default_btn).exists():
        raise Refusal(f"No customer has {pretty(batch.default_btn)}, given as the default account")
    return batch


def _import(
    batch: CallImport,
    chunks: Iterator[Chunk],
    warnings: Sequence[str],
    progress: Callable[[float], None] | None,
) -> CallImport:
    origin, rater, stamp, ignored = origin_of(batch), Rater(), None, 0
    owners: Counter[int] = Counter()
    batch.save()
    chunk = next(chunks, None)
    with ThreadPoolExecutor(1) as reader:
        while chunk:
            with locks.all_accounts():
                if CallImport.objects.filter(id=batch.id).exclude(taken_back_at=None).exists():
                    raise Refusal(f"{batch.name} was taken back while it was being imported")
                # A bill run or a plan change may have happened since the last chunk.
                if stamp != (stamp := audit.latest_id()):
                    rater, ignored = Rater(), ignored + rater.prices.amounts_ignored
                _take(batch, chunk, origin, rater)
                owners.update(rater.column("account_id"))
                # PostgreSQL stores one chunk while the next is read. On SQLite, reading is the
                # pause in which other writers get their turn.
                is_server = connection.vendor == "postgresql"
                ahead = reader.submit(next, chunks, None) if is_server else None
                rater.save()
            if progress:
                progress(chunk.fraction)
            chunk = ahead.result() if ahead else next(chunks, None)
    batch.warnings = list(warnings)
    if ignored := ignored + rater.prices.amounts_ignored:
        batch.warnings.append(
            f"The amount on {words.count(ignored, 'call')} was not used: "
            "a call within the state must be charged at its tariff's rate."
        )
    batch.finished_at = timezone.now()
    with locks.all_accounts():
        totals.start_for_busiest(owners)
        batch.save(update_fields=["warnings", "finished_at"])
        audit.record(batch.actor, "calls.imported", batch, after=batch.counts())
    return batch


def _take(batch: CallImport, chunk: Chunk, origin: Origin, rater: Rater) -> None:
    records, rejected = chunk.records, list(chunk.rejected)
    if zone := origin.zone:
        records = [
            record
            if record.started.tzinfo
            else record._replace(started=record.started.replace(tzinfo=zone))
            for record in records
        ]
    call_ids = [record.call_id for record in records]
    ids = among(call_ids)
    seen = {
        one.record.call_id: one.record for one in from_calls(Call.objects.filter(call_id__in=ids))
    }
    held = HeldCall.objects.filter(call_id__in=ids if HeldCall.objects.exists() else [])
    waiting = {one.record.call_id: one for one in from_held(held)}
    written_off = set(
        held.filter(is_written_off=True).values_list("call_id", flat=True) if waiting else ()
    )
    rater.directory.learn_numbers(records, origin)
    replaced = []
    all_new = not (seen or waiting) and len(set(call_ids)) == len(call_ids)
    for record in rater.rate_ordinary(records, batch.id) if all_new else records:
        call_id = record.call_id
        if record.extras and record.extras.category not in ("", *CALL_CATEGORIES):
            rejected.append(_unknown_category(record, record.extras.category))
        elif call_id in seen:
            if difference := _difference(seen[call_id], record) or _more(seen[call_id], record):
                rejected.append(_conflict(record, difference))
            else:
                batch.duplicate += 1
        elif call_id in waiting:
            # Sent again, a held call may now have the amount or the account that it lacked.
            before = len(rater.held), len(rater.calls)
            if difference := _difference(waiting[call_id].record, record):
                rejected.append(_conflict(record, difference))
                continue
            if call_id not in written_off:
                rater.rate(record, origin, batch.id)
                del rater.held[before[0] :]
            if len(rater.calls) > before[1]:
                replaced.append(waiting[call_id].id)
                seen[call_id] = record
            else:
                batch.duplicate += 1
        elif rater.rate(record, origin, batch.id):
            seen[call_id] = record
        else:
            batch.not_billable += 1
    batch.billable += len(rater.calls)
    batch.held += len(rater.held)
    batch.rejected += len(rejected)
    if latest := max(rater.column("started"), default=None):
        moment = datetime.fromtimestamp(latest, UTC)
        batch.last_call_at = max(moment, batch.last_call_at or moment)
    HeldCall.objects.filter(id__in=among(replaced)).delete()
    load(RejectedRow, ("batch_id", *BadRow._fields), [(batch.id, *row) for row in rejected])
    batch.save()


def _difference(earlier: CallRecord, record: CallRecord) -> str:
    """What makes two records with one id different calls."""
    if (earlier.caller, earlier.callee) != (record.caller, record.callee):
        return "other numbers"
    if earlier.millis != record.millis:
        return f"another length, {words.seconds(earlier.millis)}"
    zone = earlier.started.tzinfo or record.started.tzinfo or UTC
    one, other = (
        int(started.replace(tzinfo=started.tzinfo or zone).timestamp())
        for started in (earlier.started, record.started)
    )
    return "" if one == other else f"another start, {earlier.started.isoformat()}"


def _more(earlier: CallRecord, record: CallRecord) -> str:
    if earlier.account != record.account:
        return "another account"
    return "" if earlier.extras == record.extras else "another amount, category or other detail"


def _conflict(record: CallRecord, difference: str) -> BadRow:
    reason = f"call {quoted(record.call_id)} was already imported with {difference}"
    return BadRow(record.line, reason, _shown(record))


def _unknown_category(record: CallRecord, category: str) -> BadRow:
    reason = f"column category: {quoted(category)} is not one of {', '.join(CALL_CATEGORIES)}"
    return BadRow(record.line, reason, _shown(record))


def _shown(record: CallRecord) -> str:
    start, length = record.started.isoformat(), words.seconds(record.millis)
    return ", ".join([record.call_id, record.caller, record.callee, start, length])
