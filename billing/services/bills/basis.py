"""The facts behind a bill that can change after it is issued. The bill keeps its own copy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.db.models import Max, QuerySet

from accounts.models import Number
from accounts.models.numbers import not_ended_by
from billing.models import Payment, Service, TaxExemption, TaxRate
from billing.models.bulk import among
from billing.models.taxes import FEDERAL
from billing.rules.numbers import Reach, reach
from billing.rules.periods import Calendar, Period
from billing.rules.taxes import Tax
from billing.services.customers import Customer, by_first
from billing.services.library import Library


@dataclass(frozen=True)
class Basis:
    tariff_file: int
    customer_class: str
    has_disability_certificate: bool
    calendar: Calendar
    primaries: dict[int, int]  # The primary BTN of each group.
    services: dict[int, date | None]  # The end of each service that had been ordered.
    taxes: list[Tax]
    telephone_lines: int
    last_payment: int

    def restore(self, customer: Customer, library: Library) -> Customer:
        """The customer as the bill saw it."""
        pools = [
            replace(pool, primary_id=self.primaries[pool.id])
            for pool in customer.pools
            if pool.id in self.primaries
        ]
        tariff = library[customer.account.tariff]
        return replace(customer, tariff=tariff, calendar=self.calendar, pools=pools)

    def to_json(self) -> dict[str, Any]:
        start, earlier = self.calendar.start, self.calendar.earlier
        return vars(self) | {
            "calendar": [str(start), self.calendar.cycle_day, [[str(d), n] for d, n in earlier]],
            "primaries": list(self.primaries.items()),
            "services": [[id, end and str(end)] for id, end in self.services.items()],
            "taxes": [vars(tax) for tax in self.taxes],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Basis":
        day = date.fromisoformat
        start, cycle_day, earlier = stored["calendar"]
        read = {
            "calendar": Calendar(day(start), cycle_day, tuple((day(d), n) for d, n in earlier)),
            "primaries": dict(stored["primaries"]),
            "services": {id: end and day(end) for id, end in stored["services"]},
            "taxes": [Tax(**tax) for tax in stored["taxes"]],
        }
        return cls(**{**stored, **read})


def current_bases(
    cycles: Sequence[tuple[Customer, Period]], library: Library, bill_date: date
) -> dict[int, Basis]:
    ids = among([customer.id for customer, _ in cycles])
    services = by_first(
        Service.objects.filter(btn__account__in=ids).values_list(
            "btn__account_id", "id", "start_date", "end_date"
        )
    )
    payments = Payment.objects.filter(account__in=ids).order_by()
    last_payment = dict(payments.values_list("account").annotate(Max("id")))
    rates = list(_in_force(TaxRate.objects.all(), bill_date))
    exempt = by_first(
        _in_force(TaxExemption.objects.filter(account__in=ids), bill_date).values_list(
            "account_id", "jurisdiction"
        )
    )
    per_line = any(rate.cents_per_line for rate in rates)
    numbers = by_first(
        Number.objects.filter(btn__account__in=ids if per_line else []).values_list(
            "btn__account_id", "digits", "start_date", "end_date"
        )
    )
    bases = {}
    for customer, cycle in cycles:
        account, last = customer.account, cycle.last_day
        bases[account.id] = Basis(
            library.stamp,
            account.customer_class,
            account.has_disability_certificate,
            customer.calendar,
            {pool.id: pool.primary_id for pool in customer.pools},
            {id: end for id, start, end in services[account.id] if start <= cycle.end},
            _taxes(customer, bill_date, rates, [name for (name,) in exempt[account.id]]),
            sum(
                start <= last
                and (end is None or last < end)
                and reach(digits) is not Reach.TOLL_FREE
                for digits, start, end in numbers[account.id]
            ),
            last_payment.get(account.id, 0),
        )
    return bases


def _in_force(rows: QuerySet[Any], day: date) -> QuerySet[Any]:
    return rows.filter(not_ended_by(day), start_date__lte=day)


def _taxes(customer: Customer, day: date, rates: list[TaxRate], exempt: list[str]) -> list[Tax]:
    if not rates:
        return []
    version = customer.tariff.on(day)
    names = [FEDERAL, version.territory.state, *customer.account.jurisdictions.split(";")]
    places = set(map(_folded, names)) - set(map(_folded, exempt))
    clause = version.collection.taxes.clause if version.collection.taxes else ""
    return [
        Tax(rate.name, clause, rate.kinds, rate.percent, rate.cents_per_line)
        for rate in rates
        if _folded(rate.jurisdiction) in places
    ]


def _folded(name: str) -> str:
    return name.strip().casefold()
