"""Accounts as the rules need them, read a batch at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import QuerySet

from accounts.models import Account, Btn, Group, Membership
from billing.errors import Refusal
from billing.models import Agreement
from billing.models.bulk import among
from billing.rules import words
from billing.rules.agreements import Terms, timeline
from billing.rules.periods import DAY, FOREVER, Calendar, Period, midnight
from billing.rules.revenue import BROUGHT_FORWARD, Pool, Series
from billing.services.library import Library
from billing.tariffs.loader import Tariff

BATCH = 500


@dataclass(frozen=True)
class Customer:
    """An account with its tariff, cycles, BTNs and groups."""

    account: Account
    tariff: Tariff
    calendar: Calendar
    btns: dict[int, str]
    pools: list[Pool]
    brought_forward: list[Series]

    @property
    def id(self) -> int:
        return self.account.id

    @property
    def main_btn_id(self) -> int:
        """The BTN that carries what belongs to the whole account."""
        return self.pools[0].primary_id

    def pool(self, group_id: int) -> Pool:
        return next(pool for pool in self.pools if pool.id == group_id)

    def pool_of(self, btn_id: int, day: date) -> Pool | None:
        return next((pool for pool in self.pools if pool.has(btn_id, day)), None)

    def served_until(self, btn_id: int) -> date:
        """The day from which a BTN has no plan for good; FOREVER while it has one."""
        served = (
            joined.overlap(stint.period)
            for pool in self.pools
            for member, joined in pool.members
            if member == btn_id
            for stint in pool.stints
            if stint.terms.plan
        )
        return max((days.end for days in served if days.days), default=self.account.start_date)


def calendar_of(account: Account) -> Calendar:
    earlier = [(date.fromisoformat(until), day) for until, day in account.earlier_cycle_days]
    if account.taken_over_date:
        # A takeover starts a cycle, so minimums are prorated to the days that Trueup bills.
        earlier.insert(
            0, (account.taken_over_date, earlier[0][1] if earlier else account.cycle_day)
        )
    return Calendar(account.start_date, account.cycle_day, tuple(earlier))


def open_cycle(account: Account, start: date | None = None) -> Period:
    """The days that the next bill will cover, or the one from `start`. Closing cuts them short."""
    start, closed = start or account.unbilled_from, account.end_date
    cycle = calendar_of(account).cycle(start)
    if closed == start == cycle.start:
        # Its last cycle may be billed already. The final bill must not wait another month.
        return Period(start, start + DAY)
    return Period(start, closed if closed and start < closed < cycle.end else cycle.end)


def unbilled_period(account: Account) -> Period:
    return Period(account.unbilled_from, FOREVER)


def instant(account: Account, day: date) -> int:
    """The start of one of the account's days, in epoch seconds."""
    return int(midnight(day, account.zone).timestamp())


def instants(account: Account, period: Period) -> tuple[int, int]:
    """A period in epoch seconds."""
    end = 2**62 if period.end == FOREVER else instant(account, period.end)
    return instant(account, period.start), end


def posting_date(account: Account, day: date) -> date:
    """The day whose bill carries something dated `day`: billed time is never reopened."""
    return max(day, account.unbilled_from)


def check_unbilled(account: Account, day: date) -> None:
    """Refuse a change dated into billed time, or after the account was closed."""
    if day < account.start_date:
        raise Refusal(f"{words.day(day)} is before service began, {words.day(account.start_date)}")
    if day < account.unbilled_from:
        raise Refusal(
            f"{words.day(day)} is already billed: account {account.number} is billed through "
            f"{words.day(account.unbilled_from - DAY)}, and an issued bill is final"
        )
    if account.end_date and day >= account.end_date:
        last = words.day(account.end_date - DAY)
        raise Refusal(f"Account {account.number} is closed; its last day was {last}")


def find_account(number: str) -> Account:
    account = Account.objects.filter(number=number.strip()).first()
    if not account:
        raise Refusal(f"There is no account {number}")
    return account


def batches(accounts: QuerySet[Account]) -> Iterator[list[Account]]:
    last = 0
    while batch := list(accounts.filter(id__gt=last).order_by("id")[:BATCH]):
        yield batch
        last = batch[-1].id


def by_first(rows: Iterable[Sequence[Any]]) -> dict[Any, list[Any]]:
    """Group rows by their first value, keeping the rest of each."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[0]].append(row[1:])
    return groups


def customer_of(account: Account) -> Customer:
    return load_customers([account])[0]


def load_customers(accounts: Sequence[Account], library: Library | None = None) -> list[Customer]:
    library = library or Library()
    ids = among([account.id for account in accounts])
    btns = by_first(Btn.objects.filter(account__in=ids).values_list("account_id", "id", "number"))
    groups = by_first(
        Group.objects.filter(account__in=ids).values_list(
            "account_id", "id", "code", "primary_id", "pools_into_id", "opening_revenue_cents"
        )
    )
    members = by_first(
        (group_id, btn_id, Period(start, end or FOREVER))
        for group_id, btn_id, start, end in Membership.objects.filter(
            group__account__in=ids
        ).values_list("group_id", "btn_id", "start_date", "end_date")
    )
    agreements = by_first(
        (group_id, id, Terms(*terms), start, term_start)
        for group_id, id, start, term_start, *terms in Agreement.objects.filter(
            group__account__in=ids
        ).values_list(
            *("group_id", "id", "start_date", "term_start_date"),
            *("plan", "mmc_cents", "mac_cents", "term_years"),
        )
    )
    customers = []
    for account in accounts:
        pools, opening = [], []
        guests = by_first((host, id) for id, _, _, host, _ in groups[account.id])
        for id, code, primary_id, _, cents in groups[account.id]:
            visiting = [member for (guest,) in guests.get(id, ()) for member in members[guest]]
            pools.append(
                Pool(id, code, primary_id, timeline(agreements[id]), members[id], visiting)
            )
            if cents:
                day = (account.billable_from - DAY).toordinal()
                founder, _ = min(members[id], key=lambda member: member[1].start)
                opening.append(Series(founder, BROUGHT_FORWARD, [day], [cents]))
        tariff, own = library[account.tariff], dict(btns[account.id])
        customers.append(Customer(account, tariff, calendar_of(account), own, pools, opening))
    return customers
