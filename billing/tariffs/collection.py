"""The schema of a tariff's rules for everything after the bill is issued."""

from typing import Literal

from billing.tariffs.plans import CustomerClass
from billing.tariffs.terms import Count, Dollars, Percent, Positive, Rule, Section, Text


class Due(Section):
    clause: str = ""
    business_days: Count = 30
    residential_days: Count = 30


class LateCharge(Rule):
    percent: Percent
    times: Positive
    cap_percent: Percent


class ReturnedCheck(Rule):
    fee: Dollars


class Disputes(Rule):
    deadline_days: Positive | None = None
    written_only: list[CustomerClass] = []
    stops_late_charges_clause: str = ""
    protects_service_clause: str = ""
    commission: str = ""
    commission_clause: str = ""


class Outage(Rule):
    """Without `month_hours`, staff enter the amount."""

    minimum_hours: Count = 0
    month_hours: Positive | None = None


class Cause(Rule):
    name: Text
    notice: Literal["required", "none", "forbidden"]
    non_payment: bool = False


class Settlement(Rule):
    """More protection when the cause is non-payment."""

    days: Count
    open_next_day: bool = False
    # Each exception, by key, lists the protections that it lifts.
    exceptions: dict[str, list[Literal["days", "open_next_day"]]] = {}
    oldest_bill_years: Positive | None = None
    oldest_bill_clause: str = ""


class Notice(Rule):
    days: Count
    # The ways that notice may be given, each with the days until it counts as received.
    methods: dict[str, Count]


class Disconnection(Section):
    business: Notice
    residential: Notice
    settlement: Settlement | None = None
    causes: dict[str, Cause]


class Collection(Section):
    due: Due = Due()
    late_charge: LateCharge | None = None
    returned_check: ReturnedCheck | None = None
    advance_payment: Rule | None = None
    taxes: Rule | None = None
    usage_credit: Rule | None = None
    call_detail_apart: Rule | None = None
    outage: Outage | None = None
    disputes: Disputes | None = None
    disconnection: Disconnection | None = None
