"""What reading a call file yields."""

from datetime import datetime
from typing import NamedTuple


class Extras(NamedTuple):
    """The facts that most calls do not have."""

    answered: bool = True
    category: str = ""
    cents: int | None = None
    operator: bool = False
    miles: int | None = None
    queries: int = 0


class CallRecord(NamedTuple):
    line: int
    call_id: str  # The call's identity across all imports.
    caller: str
    callee: str
    started: datetime  # The start of chargeable time; naive if the file gives no offset.
    millis: int
    account: str
    extras: Extras | None  # None when all are at their defaults.


class BadRow(NamedTuple):
    line: int
    reason: str
    text: str


class Chunk(NamedTuple):
    records: list[CallRecord]
    rejected: list[BadRow]
    fraction: float  # How much of the file has been read.
