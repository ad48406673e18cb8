"""The staff console. Importing a module puts its screens on the site; see `site.py` for how."""

from billing.admin import account_page, home  # noqa: F401
from billing.admin.site import site

__all__ = ["site"]
