from typing import NamedTuple


class Plan(NamedTuple):
    server_url: str  # PostgreSQL's; blank for SQLite.
    accounts: int
    calls: int


class Figure(NamedTuple):
    name: str
    value: float
    most: float | None = None  # The target.

    def __str__(self) -> str:
        shown = f"{self.name:<62}{self.value:>9.2f}"
        if self.most is None:
            return shown
        return f"{shown}   at most {self.most:g}: {'met' if self.value <= self.most else 'MISSED'}"
