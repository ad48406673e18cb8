"""What a call costs: the tariff's rate inside its state; outside, the record's or a deck's."""

import json
from collections.abc import Callable
from datetime import date
from hashlib import blake2b
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from billing.imports.records import CallRecord, Extras
from billing.models import HeldCall, Pricing, RateCenter
from billing.models.bulk import among, load_if_absent
from billing.rules.agreements import rate_for
from billing.rules.decks import DeckPrice, PrefixTable
from billing.rules.numbers import Reach, deck_digits, is_ten_digits, reach
from billing.rules.pricing import Meter, airline_miles, zone_for
from billing.rules.rate_periods import Timetable
from billing.services.calls.decks import deck_tables
from billing.services.calls.details import NO_EXTRAS, Notes
from billing.services.calls.directory import Line, Placed
from billing.services.calls.spells import Hold, Offer, Spells
from billing.tariffs.plans import ANY_TIME, Rate
from billing.tariffs.terms import ACCESS_CATEGORIES, CATEGORIES

Basis, Cause = Pricing.Basis, HeldCall.Cause
DIRECTORY = "directory_assistance"
# The tariff always prices these inside its state, whatever amount the record carries.
TARIFFED = frozenset({"outbound", "toll_free", DIRECTORY, *ACCESS_CATEGORIES})
# These take the record's amount, and failing that the plan's rate.
TIMED = frozenset({"operator", "card2", "card3", "lec_card", "vpn_remote"})
ABROAD = frozenset({"international", "card2_international"})
_COLUMNS = ("id", "basis", "category", "label", "clause", "is_itemized", "rule")


class Price(NamedTuple):
    pricing_id: int
    cents: Callable[[int, int, bool], int]


def _by_the_cycle(start: int, millis: int, operator: bool) -> int:
    return 0


class PriceList:
    def __init__(self) -> None:
        self.amounts_ignored = 0
        self._spells = Spells()
        self._unsaved: dict[int, tuple[Any, ...]] = {}
        self._others: dict[tuple[object, str], int] = {}
        self._decks: dict[str, list[PrefixTable]] = {}
        self._centers: dict[str, tuple[int, int]] | None = None

    def price(self, placed: Placed, record: CallRecord, to: Reach, notes: Notes) -> tuple[int, int]:
        """A call's pricing id and cents. Raises Hold if it has no price."""
        line, started, day = placed
        spell = line.spell
        if spell is None or not spell.first <= day < spell.end:
            when = date.fromordinal(day)
            spell = line.spell = self._spells.around(
                line.customer, line.btn_id, line.contracts, when
            )
        offer, extras = spell.offer, record.extras or NO_EXTRAS
        category = extras.category or _category(offer, to, extras)
        if notes.staff_cents is not None:
            return self._other("Priced by our staff", category), notes.staff_cents
        if spell.unserved:
            raise Hold(Cause.NO_PLAN, spell.unserved)
        if spell.too_old and not notes.released:
            raise Hold(Cause.TOO_OLD, spell.too_old)
        inbound = category == "toll_free"
        zone, outside = "", _outside(offer, line, record, category, notes)
        if not outside and offer.version.zones and category != DIRECTORY:
            miles = self._miles(line, record, extras)
            zone = "" if miles is None else zone_for(offer.version.zones, miles) or ""
            if not zone and miles is not None:
                outside = f"At {miles} miles it is not a local call"
        if not outside and (category in TARIFFED or extras.cents is None):
            if (category, zone) not in offer.prices:
                offer.prices[category, zone] = self._filed(offer, category, zone)
            if price := offer.prices[category, zone]:
                cents = price.cents(started, record.millis, extras.operator)
                if extras.cents is not None and extras.cents != cents:
                    self.amounts_ignored += 1
                return price.pricing_id, cents
        if extras.cents is not None:
            return self._other("Priced on the call record", category), extras.cents
        if not outside:
            raise Hold(Cause.NO_PRICE, _unfiled(offer, category, zone))
        if category not in ACCESS_CATEGORIES:
            digits = deck_digits(record.caller if inbound else record.callee)
            if found := self._from_deck(line.customer.account.tariff, digits, day):
                return self._other(found, category), found.cents(started, record.millis)
        raise Hold(Cause.NO_PRICE, f"{outside}; it has no amount, and no rate deck prices it")

    def save(self) -> None:
        """Store the pricings that calls have used since the last time."""
        known = Pricing.objects.filter(id__in=among(self._unsaved)).values_list("id", flat=True)
        new = [self._unsaved[id] for id in self._unsaved.keys() - set(known)]
        # Two accounts can be repriced at once, each under only its own lock.
        load_if_absent(Pricing, _COLUMNS, new)
        self._unsaved.clear()

    def _pricing(
        self,
        basis: str,
        category: str,
        label: str,
        clause: str,
        rule: object,
        itemized: bool = True,
    ) -> int:
        fields = (str(basis), category, label[:300], clause, itemized, json.dumps(rule))
        id = int.from_bytes(blake2b(json.dumps(fields).encode(), digest_size=8).digest()) >> 1
        self._unsaved[id] = (id, *fields)
        return id

    def _filed(self, offer: Offer, category: str, zone: str) -> Price | None:
        version, plan = offer.version, offer.version.plans[offer.terms.plan]
        if category == DIRECTORY:
            if not (rule := version.directory_assistance):
                return None
            flat = Rate(clause=rule.clause, per_call=rule.per_call)
            frozen = {"rate": flat.model_dump(mode="json")}
            id = self._pricing(Basis.DIRECTORY, category, "", rule.clause, frozen)
            return Price(id, Meter(flat).cents)
        if category in ACCESS_CATEGORIES:
            if not plan.access:
                return None
            frozen = {"access": plan.access.model_dump(mode="json")}
            id = self._pricing(Basis.ACCESS, category, plan.name, plan.access.clause, frozen, False)
            return Price(id, _by_the_cycle)
        rate = offer.contract_rate or rate_for(
            plan, offer.terms, in_term=offer.in_term, toll_free=category == "toll_free", zone=zone
        )
        if not rate or category not in TARIFFED | TIMED or (version.zones and not zone):
            return None
        snapshot: dict[str, Any] = {"rate": rate.model_dump(mode="json")}
        timetable = None
        if version.periods and rate.prices and ANY_TIME not in rate.prices:
            snapshot |= {
                "periods": version.periods.model_dump(mode="json"),
                "zone": offer.time_zone,
            }
            timetable = Timetable(version.periods, ZoneInfo(offer.time_zone))
        itemized = not zone or version.zones[zone].itemized
        label = _label(offer, zone)
        id = self._pricing(Basis.TARIFF, category, label, rate.clause, snapshot, itemized)
        return Price(id, Meter(rate, timetable).cents)

    def _other(self, how: str | DeckPrice, category: str) -> int:
        id = self._others.get((how, category))
        if id is None:
            if isinstance(how, str):
                id = self._pricing(Basis.RECORD, category, how, "", {})
            else:
                id = self._pricing(Basis.DECK, category, f"Rate deck {how.deck}", "", how._asdict())
            self._others[how, category] = id
        return id

    def _from_deck(self, tariff: str, digits: str, day: int) -> DeckPrice | None:
        if tariff not in self._decks:
            self._decks[tariff] = deck_tables(tariff)
        for table in self._decks[tariff]:
            if found := table.find(digits, day):
                return found
        return None

    def _miles(self, line: Line, record: CallRecord, extras: Extras) -> int | None:
        if extras.miles is not None:
            return extras.miles
        if self._centers is None:
            rows = RateCenter.objects.values_list("prefix", "vertical", "horizontal")
            self._centers = {prefix: (v, h) for prefix, v, h in rows}
        near = self._centers.get(record.caller[:6]) or self._centers.get(line.number[:6])
        far = self._centers.get(record.callee[:6])
        return airline_miles(near, far) if near and far else None


def _category(offer: Offer, to: Reach, extras: Extras) -> str:
    if to is Reach.TOLL_FREE:
        return "toll_free"
    if to is Reach.DIRECTORY:
        return DIRECTORY
    if to is Reach.INTERNATIONAL:
        return "international"
    return offer.version.operator_category if extras.operator else "outbound"


def _outside(offer: Offer, line: Line, record: CallRecord, category: str, notes: Notes) -> str:
    """Why the state's tariff cannot price the call; blank if it starts and ends in the state."""
    caller, callee, codes = record.caller, record.callee, offer.area_codes
    if category in ABROAD:
        return "It is an international call"
    if caller[:3] in codes and callee[:3] in codes and len(caller) == 10 and is_ten_digits(callee):
        return ""
    if category in ACCESS_CATEGORIES:
        ends = [end for end in (caller, callee) if is_ten_digits(end) or end.startswith("+")]
    elif category == "toll_free":
        ends = [caller, line.number if reach(callee) is Reach.TOLL_FREE else callee]
    else:
        own = notes.stands_in or not (is_ten_digits(caller) or caller.startswith("+"))
        near = line.number if own or reach(caller) is Reach.TOLL_FREE else caller
        ends = [near] if category == DIRECTORY and len(callee) < 10 else [near, callee]
    for end in ends:
        if not (is_ten_digits(end) or end.startswith("+")):
            return f"There is no telling which state {end or 'a blank number'} is in"
        if end[:3] not in codes and reach(end) is not Reach.TOLL_FREE:
            return f"It does not start and end in {offer.version.territory.state}"
    return ""


def _label(offer: Offer, zone: str) -> str:
    if offer.contract:
        return f"Contract {offer.contract}"
    parts = [offer.terms.describe(offer.version)]
    if offer.terms.mac and not offer.in_term:
        parts.append("after the term")
    return ", ".join([*parts, f"zone {zone}"] if zone else parts)


def _unfiled(offer: Offer, category: str, zone: str) -> str:
    if offer.version.zones and not zone and category != DIRECTORY:
        return "Its mileage is unknown: the record has none, and a rate center is missing"
    return f"It has no amount, and its plan has no rate for {CATEGORIES[category][0].lower()}"
