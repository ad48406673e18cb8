"""Cisco Unified Communications Manager's call detail records."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TypeVar

from billing.imports import limits
from billing.imports.formats.layout import UNANSWERED, Layout
from billing.imports.header import find_header
from billing.imports.options import ReadOptions
from billing.imports.records import CallRecord
from billing.imports.sheet import Cells, Sheet
from billing.imports.values import clean, parse_epoch

T = TypeVar("T")

REQUIRED = ("callingPartyNumber", "finalCalledPartyNumber", "dateTimeConnect", "duration", "pkid")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_NO_TIME = datetime(limits.FIRST_CALL_YEAR, 1, 1, tzinfo=UTC)


class CUCM(Layout):
    """In a row whose cells have shifted, any cell may be the secret authorization code.

    So a rejected row shows its pkid alone, and a reason never quotes a value.
    """

    number_columns = ("callingPartyNumber", "finalCalledPartyNumber", "dateTimeConnect")

    def read(self, line: int, cells: Cells) -> CallRecord:
        answered = self.cell(cells, "dateTimeConnect") != "0"
        column = "dateTimeConnect" if answered else "dateTimeOrigination"
        return CallRecord(
            line,
            self.identity(cells, "pkid", "cucm:").lower(),
            self.caller(cells, "callingPartyNumber"),
            self.callee(cells, "finalCalledPartyNumber"),
            self.value(cells, column, parse_epoch) if column in self.columns else _NO_TIME,
            self.millis(cells, "duration"),
            "",
            None if answered else UNANSWERED,
        )

    def value(self, cells: Cells, name: str, parse: Callable[..., T], *args: object) -> T:
        try:
            return super().value(cells, name, parse, *args)
        except ValueError:
            raise ValueError(f"column {name}: it is blank, unreadable or out of range") from None

    def show(self, cells: Cells) -> str:
        pkid = _UUID.search(",".join(cells))
        return f"pkid {pkid[0]}" if pkid else ""


def detect(sheet: Sheet, options: ReadOptions) -> Layout | None:
    header = find_header(sheet, REQUIRED, ["dateTimeOrigination"])
    if not header:
        return None
    line, below = next((row for row in sheet.head if row[0] > header.line), (0, []))
    has_types = "INTEGER" in (clean(cell).upper() for cell in below)
    return CUCM(header.columns, header.width, options, line if has_types else header.line)
