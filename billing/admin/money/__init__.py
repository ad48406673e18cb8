"""The screens for everything after the bill is issued."""

from billing.admin.money import books, cards, credits, disputes, notices, payments, taxes  # noqa: F401
