"""Trueup's own columns."""

import re
from collections.abc import Callable
from datetime import datetime
from operator import itemgetter
from typing import TypeVar

from billing.imports import limits, values
from billing.imports.formats.layout import Layout
from billing.imports.header import find_header, fit
from billing.imports.options import ReadOptions
from billing.imports.records import CallRecord, Extras
from billing.imports.sheet import Cells, Sheet

T = TypeVar("T")

REQUIRED = ("call_id", "from", "to", "started_at", "seconds")
EXTRAS = ("category", "amount", "operator", "miles", "queries")
OPTIONAL = ("account", *EXTRAS)
_NO_EXTRAS = Extras()
_PLAIN_ID = re.compile(f"[!#-&(-~]{{1,{limits.MAX_CALL_ID_LENGTH}}}").fullmatch
_WHOLE_SECONDS = {str(seconds): seconds * 1000 for seconds in range(7200)}
_new = tuple.__new__  # Half the cost of a named tuple's own constructor.


class Trueup(Layout):
    number_columns = ("call_id", "from", "to", "account")
    date_columns = ("started_at",)
    reads_free_text = True

    def __init__(
        self, columns: dict[str, int], width: int, options: ReadOptions, after: int = 0
    ) -> None:
        super().__init__(columns, width, options, after)
        self._required = itemgetter(*(columns[name] for name in REQUIRED))
        self._account = columns.get("account")
        self._extras = [columns[name] for name in EXTRAS if name in columns]

    @property
    def joined_width(self) -> int:
        return self.width

    def fit(self, cells: Cells) -> Cells:
        return fit(cells, self.width, self.width)

    def is_half_written(self, sheet: Sheet) -> bool:
        return False

    def show(self, cells: Cells) -> str:
        return ",".join(cells)

    def read(self, line: int, cells: Cells) -> CallRecord:
        # Most imports spend their time here, so each plain value is taken without a call.
        call_id, caller, callee, start, seconds = self._required(cells)
        if not _PLAIN_ID(call_id):
            call_id = self.identity(cells, "call_id")
        if not (len(caller) == 10 and caller.isdigit()):
            caller = self.caller(cells, "from")
        if not (len(callee) == 10 and callee.isdigit()):
            callee = self.callee(cells, "to")
        try:
            started = datetime.fromisoformat(start)
        except ValueError:
            started = self.moment(cells, "started_at")
        else:
            if not ("2000" < start < "2099" and len(start) > 18 and start[13] == ":"):
                started = self.moment(cells, "started_at")
        millis = _WHOLE_SECONDS.get(seconds) or self.millis(cells, "seconds")
        account = "" if self._account is None else cells[self._account]
        if account and not (len(account) == 10 and account.isdigit()):
            account = self.account(cells, "account")
        extras = None
        for index in self._extras:
            if cells[index]:
                extras = read_extras(self, cells)
                break
        return _new(CallRecord, (line, call_id, caller, callee, started, millis, account, extras))


def read_extras(layout: Layout, cells: Cells, *, answered: bool = True) -> Extras | None:
    def optional(name: str, parse: Callable[..., T], *args: object) -> T | None:
        return layout.value(cells, name, parse, *args) if layout.cell(cells, name) else None

    extras = Extras(
        answered=answered,
        category=layout.text(cells, "category", limits.MAX_CODE_LENGTH).lower(),
        cents=optional("amount", values.parse_cents),
        operator=optional("operator", values.parse_flag) or False,
        miles=optional("miles", values.parse_count, limits.MAX_MILES),
        queries=optional("queries", _parse_queries) or 0,
    )
    return None if extras == _NO_EXTRAS else extras


def _parse_queries(text: str) -> int:
    values.parse_integer(text)
    return values.parse_count(text, limits.MAX_QUERIES)


def detect(sheet: Sheet, options: ReadOptions) -> Layout | None:
    header = find_header(sheet, REQUIRED, OPTIONAL)
    if not header:
        return None
    header.check_spelling(OPTIONAL)
    return Trueup(header.columns, header.width, options, header.line)
