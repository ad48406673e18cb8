"""The schema of a tariff's plans: their rates, minimums and commitments."""

import re
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from billing.tariffs.terms import (
    CATEGORIES,
    NEVER_COUNTED,
    Count,
    Dollars,
    Percent,
    Positive,
    Rule,
    Section,
    Text,
    UnitPrice,
)

ANY_TIME = "any"
CustomerClass = Literal["business", "residential"]
# The price of the initial period, then of each additional increment.
Prices = tuple[UnitPrice, UnitPrice]


class Rate(Rule):
    """What a call costs: timed by `prices` for each rate period, or flat by `per_call`."""

    seconds: tuple[Positive, Positive] = (60, 60)
    prices: dict[str, Prices] = {}
    per_call: UnitPrice = Decimal(0)

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.prices and "per_call" not in self.model_fields_set:
            raise ValueError("give prices or per_call")
        return self


class Levels(Rule):
    """A table of rates with a row for each commitment level that can be chosen."""

    seconds: tuple[Positive, Positive]
    levels: Annotated[dict[Positive | str, Prices], Field(min_length=1)]

    @field_validator("levels")
    @classmethod
    def _whole_dollars(cls, levels: dict[int | str, Prices]) -> dict[int | str, Prices]:
        for level in levels:
            if not re.fullmatch("[1-9][0-9]{0,8}", str(level)):
                raise ValueError(f"level {level!r} is not a whole number of dollars")
        return {int(level): prices for level, prices in levels.items()}

    @property
    def cents(self) -> list[int]:
        return sorted(int(level) * 100 for level in self.levels)

    def rate(self, cents: int) -> Rate | None:
        prices = None if cents % 100 else self.levels.get(cents // 100)
        if prices is None:
            return None
        return Rate(clause=self.clause, seconds=self.seconds, prices={ANY_TIME: prices})


class MinimumUsage(Rule):
    amount: Dollars


class Mmc(Rule):
    grace_cycles: Annotated[Count, Field(le=1200)] = 0
    grace_clause: str = ""
    rates: Levels | None = None


class Mac(Rule):
    terms: Annotated[list[Annotated[Positive, Field(le=100)]], Field(min_length=1)]
    rates: dict[int, Levels] = {}
    out_of_term: Levels | None = None
    monthly: bool = False
    closed: bool = False
    pools_other_plans: bool = False

    @model_validator(mode="after")
    def _every_level_has_rates(self) -> Self:
        if self.rates and set(self.rates) != set(self.terms):
            raise ValueError("rates needs one table for each of the terms")
        for years, table in self.rates.items():
            if self.out_of_term and not set(table.levels) <= set(self.out_of_term.levels):
                raise ValueError(f"out_of_term lacks a level of the {years}-year table")
        return self


class Counting(Rule):
    categories: list[str]

    @field_validator("categories")
    @classmethod
    def _known(cls, categories: list[str]) -> list[str]:
        for category in categories:
            if category not in CATEGORIES:
                raise ValueError(f"{category!r} is not a category")
            if category in NEVER_COUNTED:
                raise ValueError(f"{category!r} never counts toward a commitment")
        return categories


class Access(Rule):
    """Switched access, priced on a cycle's totals instead of call by call."""

    per_minute: UnitPrice
    per_call: UnitPrice
    per_query: UnitPrice


class Plan(Section):
    name: Text
    classes: list[CustomerClass] = ["business", "residential"]
    certificate: str = ""
    commitment_required: bool = False
    rate: Rate | None = None
    toll_free_rate: Rate | None = None
    zone_rates: dict[str, Rate] = {}
    access: Access | None = None
    minimum_usage: MinimumUsage | None = None
    mmc: Mmc | None = None
    mac: Mac | None = None
    counts: Counting | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.minimum_usage or self.mmc or self.mac) and not self.counts:
            raise ValueError("counts must say which revenue counts toward the minimum")
        if self.commitment_required and not (self.mmc or self.mac):
            raise ValueError("commitment_required needs an mmc or a mac table")
        by_level = (
            self.commitment_required
            and (not self.mmc or self.mmc.rates)
            and (not self.mac or (self.mac.rates and self.mac.out_of_term))
        )
        if not (self.rate or self.access or by_level):
            raise ValueError("some calls would have no rate: give rate, or rates for each level")
        return self


class TermChange(Rule):
    """A row of the table of MAC and term changes."""

    mac: Literal["higher", "same", "lower"]
    term: Literal["longer", "same", "shorter"]
    charge: Literal["none", "unmet", "total_less_used", "total_less_new_total", "remaining"]
    keeps_dates: bool = False


class Cancellation(Rule):
    current_year_percent: Percent
    later_years_percent: Percent
    affiliate_waiver_clause: str = ""


class Upgrade(Rule):
    plan: str


class Changes(Section):
    terms: list[TermChange] = []
    cancellation: Cancellation | None = None
    upgrade: Upgrade | None = None
    lower_mmc: Rule | None = None
    mmc_to_mac: Rule | None = None
    renewal: Rule | None = None

    @field_validator("terms")
    @classmethod
    def _one_row_each(cls, rows: list[TermChange]) -> list[TermChange]:
        seen = set()
        for row in rows:
            if (row.mac, row.term) in seen:
                raise ValueError(f"two rows are for a {row.mac} MAC and a {row.term} term")
            if row.keeps_dates and row.term != "same":
                raise ValueError('keeps_dates goes only with term = "same"')
            seen.add((row.mac, row.term))
        return rows
