"""The staff console. Importing a module puts its screens on the site; see `site.py` for how."""

from billing.admin import (  # noqa: F401
    account_page,
    audit,
    bills,
    calls,
    held,
    home,
    office,
    orders,
    people,
    rates,
    sources,
    tariffs,
)
from billing.admin import account_page, change_requests, home, tokens  # noqa: F401  # noqa: F401
from billing.admin.site import site

__all__ = ["site"]
