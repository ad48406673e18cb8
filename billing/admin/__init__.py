"""The staff console. Importing a module puts its screens on the site; see `site.py` for how."""

from billing.admin import (  # noqa: F401  # noqa: F401  # noqa: F401
    account_page,
    audit,
    bills,
    calls,
    change_requests,
    held,
    home,
    money,
    office,
    orders,
    people,
    rates,
    sources,
    special_prices,
    tariffs,
    tokens,
)
from billing.admin.site import site

__all__ = ["site"]
