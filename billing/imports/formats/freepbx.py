"""The CSV export of FreePBX's CDR report."""

from billing.imports.formats.asterisk import AsteriskRecords
from billing.imports.formats.layout import Layout
from billing.imports.header import find_header
from billing.imports.options import ReadOptions
from billing.imports.sheet import Sheet

REQUIRED = (
    *("calldate", "src", "dst", "channel", "dstchannel"),
    *("lastapp", "duration", "billsec", "disposition"),
)
_DEFAULT_REPORT_ROWS = 100


class FreePBX(AsteriskRecords):
    date_columns = ("calldate",)

    def warnings(self, rows: int) -> list[str]:
        if rows != _DEFAULT_REPORT_ROWS:
            return []
        return [
            f"The file has exactly {rows} rows, where FreePBX's report stops by default. "
            "Calls may be missing: raise the report's result limit and export again."
        ]


def detect(sheet: Sheet, options: ReadOptions) -> Layout | None:
    header = find_header(sheet, REQUIRED, ["accountcode"])
    return FreePBX(header.columns, header.width, options, header.line) if header else None
