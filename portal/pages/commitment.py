"""How a group stands against its commitment, and how it stood before."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.models import Account
from billing.models import PlanChange
from billing.rules.agreements import Stint, stint_on
from billing.rules.forecast import FEWEST_DAYS
from billing.rules.revenue import BROUGHT_FORWARD, Pool
from billing.services import profile
from billing.services.customers import Customer, customer_of
from billing.services.standing import Standing, State, standings_to_date
from billing.tariffs.plans import Plan
from billing.tariffs.terms import CATEGORIES
from portal.pages.charts import commitment_chart, percent
from portal.pages.scope import PageRequest, account_page

_URGENCY = [State.AT_RISK, None, State.TOO_EARLY, State.ON_TRACK, State.EXCUSED, State.MET]


@dataclass(frozen=True)
class Position:
    """A group today: its agreement, and its minimum if one is running."""

    customer: Customer
    pool: Pool
    today: date
    standing: Standing | None
    change: PlanChange | None  # One that is signed and waiting for its day.

    @property
    def stint(self) -> Stint | None:
        return stint_on(self.pool.stints, self.today)

    @property
    def plan(self) -> Plan | None:
        plans = self.customer.tariff.on(self.today).plans
        return plans.get(self.stint.terms.plan) if self.stint else None

    @property
    def is_out_of_term(self) -> bool:
        return bool(self.stint and self.stint.terms.mac and not self.stint.in_term(self.today))

    @property
    def term_ends_soon(self) -> bool:
        notice = self.customer.tariff.on(self.today).term_notice
        if not (notice and self.stint and self.stint.in_term(self.today)):
            return False
        return (self.stint.term.end - self.today).days <= notice.days

    @property
    def needs_action(self) -> bool:
        at_risk = self.standing is not None and self.standing.state == State.AT_RISK
        return not self.change and (at_risk or self.is_out_of_term or self.term_ends_soon)

    @property
    def urgency(self) -> tuple[int, int]:
        if self.standing:
            return _URGENCY.index(self.standing.state), -self.standing.forecast_shortfall
        return _URGENCY.index(None) if self.is_out_of_term else len(_URGENCY), 0


def positions(customer: Customer, standings: Iterable[Standing], today: date) -> list[Position]:
    """Every group, the one that most needs attention first."""
    running = {one.pool.id: one for one in standings if one.period.holds(today)}
    waiting = PlanChange.objects.filter(
        group__account=customer.id, status=PlanChange.Status.SCHEDULED
    )
    changes = {change.group_id: change for change in waiting}
    found = [
        Position(customer, pool, today, running.get(pool.id), changes.get(pool.id))
        for pool in customer.pools
    ]
    return sorted(found, key=lambda one: (one.urgency, not one.stint))


@account_page
def commitment(request: PageRequest, account: Account, group: int | None = None) -> HttpResponse:
    customer, today = customer_of(account), timezone.localdate()
    standings = standings_to_date(customer, today)
    groups = positions(customer, standings, today)
    position = next((one for one in groups if group in (None, one.pool.id)), None)
    if not position:
        raise Http404
    past = [one for one in standings if one.pool is position.pool and not one.days_left]
    shown = position.standing
    if start := request.GET.get("from"):
        shown = next((one for one in past if str(one.period.start) == start), shown)
    context = {
        "groups": groups,
        "position": position,
        "standing": shown,
        "page": Paginator(past, 12).get_page(request.GET.get("page")),
    }
    if shown:
        version = customer.tariff.on(min(shown.period.last_day, today))
        context |= {
            "chart": commitment_chart(shown),
            "counted": _by_name(shown.by_category(counted=True)),
            "not_counted": _by_name(shown.by_category(counted=False)),
            "plan": version.plans[shown.stint.terms.plan],
            "fewest_days": FEWEST_DAYS,
            "shares": _shares(shown),
        }
    return render(request, "portal/commitment.html", context)


def _by_name(sums: Counter[str]) -> list[tuple[str, int]]:
    return [
        ("Brought forward" if key == BROUGHT_FORWARD else CATEGORIES[key][0], cents)
        for key, cents in sums.most_common()
        if cents
    ]


def _shares(standing: Standing) -> list[tuple[str, str, int, float]]:
    btns, labels = standing.customer.btns, profile.labels(standing.customer.account)
    return [
        (btns[id], labels.get(btns[id], ""), cents, percent(cents, standing.so_far))
        for id, cents in Counter(standing.by_btn()).most_common()
    ]
