"""FreeSWITCH's Master.csv, in its default template and its "asterisk" one."""

import re

from billing.imports.formats.layout import UNANSWERED, Layout
from billing.imports.options import ReadOptions
from billing.imports.records import CallRecord
from billing.imports.sheet import Cells, Sheet, is_empty
from billing.imports.values import clean

_NAMES = (
    *("caller_id_number", "destination_number", "start_stamp", "answer_stamp"),
    *("billsec", "hangup_cause", "uuid", "accountcode"),
)
_TEMPLATES = {
    15: dict(zip(_NAMES, (1, 2, 4, 5, 8, 9, 10, 12), strict=True)),
    18: dict(zip(_NAMES, (1, 2, 9, 10, 13, 14, 16, 0), strict=True)),
}
_CAUSE = re.compile(r"[A-Z]+(_[A-Z]+)+")


class FreeSWITCH(Layout):
    number_columns = ("caller_id_number", "destination_number", "accountcode")
    date_columns = ("start_stamp", "answer_stamp")

    def fit(self, cells: Cells) -> Cells:
        # With no header to hold its place, a spreadsheet drops an empty last column.
        is_whole = len(cells) > max(self.columns.values())
        return super().fit(cells + [""] * (self.width - len(cells)) if is_whole else cells)

    def read(self, line: int, cells: Cells) -> CallRecord:
        answered = bool(self.cell(cells, "answer_stamp"))
        return CallRecord(
            line,
            self.identity(cells, "uuid", "freeswitch:"),
            self.caller(cells, "caller_id_number"),
            self.callee(cells, "destination_number"),
            self.moment(cells, "answer_stamp" if answered else "start_stamp"),
            self.millis(cells, "billsec"),
            self.account(cells, "accountcode"),
            None if answered else UNANSWERED,
        )


def detect(sheet: Sheet, options: ReadOptions) -> Layout | None:
    for _, cells in sheet.head:
        for width, columns in _TEMPLATES.items():
            if _fits(cells, width, columns):
                return FreeSWITCH(columns, width, options, sheet.title_end)
    return None


def _fits(cells: Cells, width: int, columns: dict[str, int]) -> bool:
    return bool(
        len(cells) > max(columns.values())
        and is_empty(cells[width:])
        and ":" in cells[columns["start_stamp"]]
        and _CAUSE.fullmatch(clean(cells[columns["hangup_cause"]]))
        and clean(cells[columns["billsec"]]).isdecimal()
        and clean(cells[columns["uuid"]])
    )
