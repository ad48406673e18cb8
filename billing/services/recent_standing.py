"""Standings for pages. Adding up a busy account's unbilled calls is done once per change."""

from datetime import date

from django.core.cache import cache
from django.db.models import Max

from billing.models import Call
from billing.rules.commitments import obligations
from billing.rules.periods import DAY, Period
from billing.rules.revenue import Series
from billing.services import audit
from billing.services.customers import Customer
from billing.services.revenue import revenue_since
from billing.services.standing import Standing

# Writers can commit out of the order of their ids, so the stamp alone could miss a change.
KEPT_SECONDS = 300


def standings_to_date(customer: Customer, today: date) -> list[Standing]:
    """The running minimums and the ended ones, latest first. Nothing is billed from these."""
    within = Period(customer.account.billable_from, today + DAY)
    found = [
        (pool, owed)
        for pool in customer.pools
        for owed in obligations(customer.tariff, customer.calendar, pool.stints, within)
    ]
    revenue = _revenue(customer) if found else []
    standings = (Standing(customer, pool, owed, today, revenue) for pool, owed in found)
    return sorted(standings, key=lambda one: one.period, reverse=True)


def _revenue(customer: Customer) -> list[Series]:
    key = f"revenue:{customer.id}"
    stamp = audit.latest_id(), Call.objects.aggregate(id=Max("id"))["id"]
    if (kept := cache.get(key)) and kept[0] == stamp:
        return kept[1]
    revenue = revenue_since([(customer, customer.account.billable_from)])[customer.id]
    cache.set(key, (stamp, revenue), KEPT_SECONDS)
    return revenue
