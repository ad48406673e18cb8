"""Turn call records into priced calls and held ones."""

from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from accounts.phones import pretty
from billing.imports.records import CallRecord
from billing.models import Call, HeldCall
from billing.models.bulk import load
from billing.rules import words
from billing.rules.numbers import Reach, is_direct_dialled, is_ten_digits, reach
from billing.rules.rate_periods import QUARTER_HOUR
from billing.services.calls import totals
from billing.services.calls.details import NO_EXTRAS, NO_NOTES, Notes, pack
from billing.services.calls.directory import Directory, Line, Origin, Placed
from billing.services.calls.prices import ABROAD, TARIFFED, TIMED, PriceList
from billing.services.calls.spells import Hold
from billing.services.library import Library
from billing.tariffs.terms import ACCESS_CATEGORIES

_CALL = (
    *("call_id", "batch_id", "account_id", "btn_id", "caller", "callee", "millis", "details"),
    *("started", "posted", "day", "pricing_id", "cents", "queries"),
)
_BY_TIME = {"", *TARIFFED, *TIMED, *ABROAD}
_STANDS_IN = Notes(stands_in=True)


# Most calls are dialled directly within the state. Once the rules have priced one from a number,
# its lane prices the rest: the days for which that holds, the BTN, the state and the rate.
Lane = tuple[int, int, Line, frozenset[str], int, Callable[[int, int, bool], int]]


class HeldRow(NamedTuple):
    call_id: str
    batch_id: int
    account_id: int | None
    btn_id: int | None
    caller: str
    callee: str
    started: str
    millis: int
    details: str
    cause: str
    reason: str
    is_written_off: bool = False


class Rater:
    """Collects calls until `save`. It must not outlive a change to accounts, plans or rates."""

    def __init__(self) -> None:
        self.directory = Directory(Library())
        self.prices = PriceList()
        self.calls: list[tuple[Any, ...]] = []
        self.held: list[HeldRow] = []
        self._lanes: dict[str, Lane] = {}

    def rate_ordinary(self, records: Iterable[CallRecord], batch_id: int) -> Iterator[CallRecord]:
        """Price the calls that fit a lane, and yield the rest. Most of an import's time is here."""
        lanes, keep = self._lanes.get, self.calls.append
        for record in records:
            _, call_id, caller, callee, started, millis, code, extras = record
            if millis and not (code or extras) and (lane := lanes(caller)):
                first, end, line, area_codes, pricing_id, price = lane
                start = int((started if started.tzinfo else line.local(started)).timestamp())
                day = line.days[start // QUARTER_HOUR]
                if first <= day < end and is_direct_dialled(callee, area_codes):
                    posted = start if start >= line.open_from else line.open_from
                    cents = price(start, millis, False)
                    keep(
                        (call_id, batch_id, line.account_id, line.btn_id, caller, callee, millis,
                         "", start, posted, day, pricing_id, cents, 0)
                    )  # fmt: skip
                    continue
            yield record

    def rate(self, record: CallRecord, origin: Origin, batch_id: int) -> bool:
        """Find the call's owner and price it or hold it. False if it is not billable."""
        _, _, caller, callee, started, millis, code, extras = record
        extras = extras or NO_EXTRAS
        to, holder = reach(callee), self.directory.holder
        placed = None
        if extras.category in ACCESS_CATEGORIES:
            if not (millis or extras.queries):
                return False
        elif not extras.answered or (extras.category in _BY_TIME and not millis):
            return False
        elif to is Reach.TOLL_FREE:
            placed = holder(callee, started)
            if not placed and extras.category in ("", "outbound"):
                return False
        elif to is Reach.FREE and extras.category in ("", "outbound"):
            return False
        notes = NO_NOTES
        if not placed and code:
            placed = holder(origin.btn_for(code), started)
        if not placed and extras.category not in ACCESS_CATEGORIES:
            placed = holder(caller, started)
        if not placed and (placed := holder(origin.default_btn, started)) and is_ten_digits(caller):
            notes = _STANDS_IN
        if not placed:
            self.hold(record, None, notes, batch_id, self._no_owner(record, origin))
        elif (
            (code or notes.stands_in) and not extras.category and self._comes_in(record, placed, to)
        ):
            return False
        else:
            self.bill(record, placed, notes, batch_id, to)
            if to is Reach.DOMESTIC and not (code or record.extras or notes.stands_in):
                self._open_lane(caller, placed)
        return True

    def _open_lane(self, caller: str, placed: Placed) -> None:
        line, _, day = placed
        spell = line.spell
        if not spell or spell.unserved or spell.too_old:
            return
        price, area_codes = spell.offer.prices.get(("outbound", "")), spell.offer.area_codes
        if price and caller[:3] in area_codes and (held := self.directory.days_held(caller, day)):
            first, end = max(held[0], spell.first), min(held[1], spell.end)
            self._lanes[caller] = (first, end, line, area_codes, price.pricing_id, price.cents)

    def bill(
        self, record: CallRecord, placed: Placed, notes: Notes, batch_id: int, to: Reach
    ) -> None:
        """Price a call whose owner is known, or hold it."""
        line, started, day = placed
        try:
            pricing_id, cents = self.prices.price(placed, record, to, notes)
        except Hold as hold:
            return self.hold(record, line, notes, batch_id, hold)
        _, call_id, caller, callee, _, millis, code, extras = record
        details = pack(code, extras, notes) if code or extras or notes is not NO_NOTES else ""
        posted = started if started >= line.open_from else line.open_from
        return self.calls.append(
            (
                call_id,
                batch_id,
                line.account_id,
                line.btn_id,
                caller,
                callee,
                millis,
                details,
                started,
                posted,
                day,
                pricing_id,
                cents,
                extras.queries if extras else 0,
            )
        )

    def hold(
        self, record: CallRecord, line: Line | None, notes: Notes, batch_id: int, why: Hold
    ) -> None:
        started = record.started
        if line and started.tzinfo is None:
            started = line.local(started)
        self.held.append(
            HeldRow(
                record.call_id,
                batch_id,
                line.account_id if line else None,
                line.btn_id if line else None,
                record.caller,
                record.callee,
                started.isoformat(),
                record.millis,
                pack(record.account, record.extras, notes),
                why.cause.value,
                why.reason,
            )
        )

    def column(self, name: str) -> Iterator[int]:
        """One field of each call that is waiting to be saved."""
        return map(itemgetter(_CALL.index(name)), self.calls)

    def save(self) -> None:
        self.prices.save()
        load(Call, _CALL, self.calls)
        revenue = itemgetter(
            *map(_CALL.index, ("account_id", "btn_id", "pricing_id", "day", "cents"))
        )
        totals.add(self.directory.account_ids, map(revenue, self.calls))
        load(HeldCall, HeldRow._fields, self.held)
        self.calls, self.held = [], []

    def _comes_in(self, record: CallRecord, placed: Placed, to: Reach) -> bool:
        """Whether a customer's own switch logged this call as it came in from outside."""

        def is_own(number: str) -> bool:
            found = self.directory.holder(number, record.started)
            return found is not None and found[0].account_id == placed[0].account_id

        outsider = is_ten_digits(record.caller) and not is_own(record.caller)
        return to is not Reach.TOLL_FREE and outsider and is_own(record.callee)

    def _no_owner(self, record: CallRecord, origin: Origin) -> Hold:
        code = origin.btn_for(record.account)
        for number in (code, record.caller, origin.default_btn):
            if self.directory.knows(number):
                reason = f"No customer had {pretty(number)} on {words.day(record.started.date())}"
                return Hold(HeldCall.Cause.NO_OWNER, reason)
        caller = f"the number {pretty(record.caller)}" if record.caller else "a blank number"
        wanted = f"the account code {record.account} or {caller}" if code else caller
        return Hold(HeldCall.Cause.NO_OWNER, f"No customer has {wanted}")
