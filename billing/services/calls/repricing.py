"""Unbilled calls are priced again when their plan, rate or owner changes. Billed ones never are."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import F, Q, QuerySet

from accounts.models import Account
from billing.models import Call, HeldCall
from billing.models.bulk import among, ids_within, update
from billing.rules.numbers import reach
from billing.services.calls import held, totals
from billing.services.calls.importing import CHUNK
from billing.services.calls.rating import Rater
from billing.services.calls.spells import Hold, oldest_billable, too_old
from billing.services.calls.stored import Stored, from_calls, from_held
from billing.services.customers import Customer, instant, instants, unbilled_period


def unbilled(accounts: Sequence[Account]) -> QuerySet[Call]:
    windows = {a.id: instants(a, unbilled_period(a)) for a in accounts}
    return Call.objects.filter(id__in=ids_within(Call, "posted", windows))


def reprice(accounts: Sequence[Account], since: date = date.min, *, actor: str) -> int:
    """Price the unbilled calls of locked accounts afresh. Returns how many changed."""
    rater, changed = Rater(), 0
    for calls in _chunks(unbilled(accounts).filter(day__gte=since.toordinal())):
        stored = list(from_calls(calls))
        before = {id: rest for id, *rest in calls.values_list("id", "pricing_id", "cents")}
        rater.directory.learn_accounts({one.account_id or 0 for one in stored})
        repriced, unpriced = [], []
        for one in stored:
            placed = rater.directory.lines[one.btn_id or 0].place(one.record.started)
            try:
                price = rater.prices.price(placed, one.record, reach(one.record.callee), one.notes)
            except Hold as hold:
                rater.hold(one.record, placed[0], one.notes, one.batch_id, hold)
                unpriced.append(one)
            else:
                if list(price) != before[one.id]:
                    repriced.append((*price, one.id))
        update(Call, ("pricing_id", "cents"), repriced)
        _replace(unpriced, rater)
        changed += len(repriced) + len(unpriced)
    if changed:
        totals.recount([account.id for account in accounts])
    held.retry_for([account.id for account in accounts], actor=actor)
    return changed


def reassign(account: Account, numbers: Sequence[str], since: date) -> None:
    """Look again for the owner of unbilled and held calls on numbers that were given up."""
    theirs = Q(caller__in=numbers) | Q(callee__in=numbers) | Q(btn__number__in=numbers)
    for calls in _chunks(unbilled([account]).filter(theirs, day__gte=since.toordinal())):
        stored, rater = list(from_calls(calls)), Rater()
        held.rate_again(rater, [one._replace(account_id=None, btn_id=None) for one in stored])
        _replace(stored, rater)
    unserved = held.waiting().filter(theirs, account=account, cause=HeldCall.Cause.NO_PLAN)
    waiting = [one for one in from_held(unserved) if account.day_at(one.record.started) >= since]
    if waiting:
        rater = Rater()
        held.rate_again(rater, [one._replace(account_id=None, btn_id=None) for one in waiting])
        HeldCall.objects.filter(id__in=among([one.id for one in waiting])).delete()
        rater.save()


def hold_too_old(customers: Sequence[Customer], bill_date: date) -> None:
    """Hold the late calls that a bill of this date may no longer carry."""
    starts = {one.id: instant(one.account, one.account.unbilled_from) for one in customers}
    opening = ids_within(Call, "posted", {id: (start, start + 1) for id, start in starts.items()})
    late = Call.objects.filter(id__in=opening, started__lt=F("posted"))
    oldest = {one.id: oldest_billable(one, bill_date) for one in customers}
    stale = [
        one
        for one in from_calls(late.filter(day__lt=max(oldest.values()).toordinal()))
        if one.record.started.date() < oldest[one.account_id or 0]
        and not one.notes.released
        and one.notes.staff_cents is None
    ]
    if stale:
        rater = Rater()
        rater.directory.learn_accounts({one.account_id or 0 for one in stale})
        for one in stale:
            line = rater.directory.lines[one.btn_id or 0]
            why = Hold(HeldCall.Cause.TOO_OLD, too_old(line.customer, bill_date))
            rater.hold(one.record, line, one.notes, one.batch_id, why)
        _replace(stale, rater)


def _chunks(calls: QuerySet[Call]) -> Iterator[QuerySet[Call]]:
    ids = list(calls.values_list("id", flat=True))
    for start in range(0, len(ids), CHUNK):
        yield Call.objects.filter(id__in=among(ids[start : start + CHUNK]))


def _replace(stored: Sequence[Stored], rater: Rater) -> None:
    Call.objects.filter(id__in=among([one.id for one in stored])).delete()
    rater.save()
    totals.recount({one.account_id for one in stored if one.account_id})
