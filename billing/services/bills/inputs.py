"""Everything that goes into a cycle's bill, read for a batch of accounts at a time."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.db.models.expressions import RawSQL

from billing.models import Bill, Charge, CreditPart, Discount, Payment, PlanChange, Pricing, Service
from billing.models.bulk import among, window_table
from billing.rules.commitments import obligations
from billing.rules.periods import DAY, FOREVER, Period
from billing.rules.recurring import Order
from billing.services.bills.basis import Basis
from billing.services.customers import Customer, by_first
from billing.services.revenue import (
    Ledger,
    Usage,
    read_charges,
    read_ledgers,
    read_pricings,
    read_usage,
)


class Previous(NamedTuple):
    """The account's last bill before this one."""

    end: date
    date: date
    amount_due: int
    basis: Basis


@dataclass
class Inputs:
    customer: Customer
    cycle: Period
    bill_date: date
    basis: Basis
    previous: Previous | None
    usage: list[Usage]
    pricings: Mapping[int, Pricing]
    charges: list[Charge]
    changes: list[PlanChange]
    orders: list[Order]
    discounts: list[Discount]
    paid: int  # Since the previous bill.
    credited: Counter[str]  # What staff have given back of earlier lines, by what those settle.
    earlier: Ledger = field(default_factory=Ledger)

    def __post_init__(self) -> None:
        days = [self.cycle.start, *(charge.date for charge in self.charges)]
        days += (order.period.start for order in self.orders if self.is_unsettled(order))
        if self.usage:
            days.append(date.fromordinal(min(row.day for row in self.usage)))
        # The days whose revenue this bill may add to, and the minimums that they fall under.
        self.touched = Period(min(days), self.cycle.end)
        customer = self.customer
        self.obligations = {
            pool.id: obligations(customer.tariff, customer.calendar, pool.stints, self.touched)
            for pool in customer.pools
        }

    def is_new(self, order: Order) -> bool:
        return not self.previous or order.id not in self.previous.basis.services

    def is_unsettled(self, order: Order) -> bool:
        """Whether the service has been ordered or ended since the previous bill."""
        known = self.previous.basis.services if self.previous else {}
        return order.id not in known or known[order.id] != self.basis.services[order.id]

    def horizon(self) -> date:
        """Bills that end before this day have nothing that this one needs."""
        days = [self.customer.calendar.cycle(self.touched.start).start]
        for pool in self.customer.pools:
            days += (one.period.start for one in self.obligations[pool.id])
            years = (year for stint in pool.stints for year in stint.years)
            days += (year.start for year in years if year.overlap(self.touched).days)
        days += (c.measured_from for c in self.changes if c.measured_from and self.reopens(c))
        # Monthly charges are billed ahead, on the bill that ends as their cycle starts.
        return min(days) if self.orders else min(days) + DAY

    def reopens(self, change: PlanChange) -> bool:
        """Whether the change's fee belongs on this bill, or late revenue may alter it."""
        posted = change.posted_date or FOREVER
        late = self.touched.start < change.effective_date
        return posted < self.cycle.end and (posted >= self.cycle.start or late)


def read_inputs(cycles: Sequence[tuple[Customer, Period, date, Basis]]) -> list[Inputs]:
    """Take (customer, cycle, bill date, basis), one for each account."""
    periods = [(customer, cycle) for customer, cycle, _, _ in cycles]
    ids = among([customer.id for customer, _ in periods])
    usage, charges, previous = read_usage(periods), read_charges(periods), _previous(periods)
    pricings = read_pricings(usage.values())
    applied = PlanChange.objects.filter(group__account__in=ids, status=PlanChange.Status.APPLIED)
    changes = by_first((change.group_id, change) for change in applied.exclude(cents=0))
    discounts = by_first((d.group_id, d) for d in Discount.objects.filter(group__account__in=ids))
    services = Service.objects.filter(id__in=among([id for *_, b in cycles for id in b.services]))
    ordered = {service.id: service for service in services}
    payments = by_first(
        Payment.objects.filter(account__in=ids)
        .order_by()
        .values_list("account_id", "id", "date", "cents")
    )
    credited, found = _credited(periods), []
    for customer, cycle, day, basis in cycles:
        last = previous.get(customer.id)
        day = max(day, last.date) if last else day  # Replaying history never dates bills backwards.
        paid = _paid(payments[customer.id], basis, day)
        if last:
            paid -= _paid(payments[customer.id], last.basis, last.date)
        found.append(
            Inputs(
                customer,
                cycle,
                day,
                basis,
                last,
                usage[customer.id],
                pricings,
                charges[customer.id],
                [change for pool in customer.pools for (change,) in changes[pool.id]],
                [order_of(ordered[id], end) for id, end in basis.services.items() if id in ordered],
                [discount for pool in customer.pools for (discount,) in discounts[pool.id]],
                paid,
                credited[customer.id],
            )
        )
    ledgers = read_ledgers({i.customer.id: Period(i.horizon(), i.cycle.start + DAY) for i in found})
    for inputs in found:
        inputs.earlier = ledgers[inputs.customer.id]
    return found


def order_of(service: Service, end: date | None) -> Order:
    period = Period(service.start_date, end or FOREVER)
    terms = (service.service, service.quantity, period, service.waiver, service.earlier_units)
    return Order(service.id, service.btn_id, *terms)


def _paid(payments: list[tuple[int, date, int]], basis: Basis, day: date) -> int:
    """All that a bill of this basis and date has seen paid, on it or on earlier bills."""
    return sum(cents for id, paid, cents in payments if id <= basis.last_payment and paid <= day)


def _credited(periods: Sequence[tuple[Customer, Period]]) -> dict[int, Counter[str]]:
    ends = {customer.id: cycle.end for customer, cycle in periods}
    parts = CreditPart.objects.filter(credit__account__in=among(ends), tax="")
    credited: dict[int, Counter[str]] = defaultdict(Counter)
    for account_id, posted, key, cents in parts.exclude(line__settles="").values_list(
        "credit__account_id", "credit__posted_date", "line__settles", "cents"
    ):
        if posted < ends[account_id]:
            credited[account_id][key] += cents
    return credited


def _previous(periods: Sequence[tuple[Customer, Period]]) -> dict[int, Previous]:
    table, params = window_table({customer.id: cycle for customer, cycle in periods})
    latest = RawSQL(
        f"SELECT (SELECT id FROM {Bill._meta.db_table} t WHERE t.account_id = w.id "
        f"AND t.start_date < w.low ORDER BY t.start_date DESC LIMIT 1) FROM {table}",
        params,
    )
    rows = Bill.objects.filter(id__in=latest).order_by()
    return {
        account_id: Previous(end, day, due, Basis.from_json(basis))
        for account_id, end, day, due, basis in rows.values_list(
            "account_id", "end_date", "date", "amount_due_cents", "basis"
        )
    }
