"""The one way from a URL to an account. Everything else on a page is reached from the account."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.views.decorators.cache import never_cache

from accounts.models import Access, Account, User

View = Callable[..., HttpResponseBase]


class PageRequest(HttpRequest):
    user: User
    account: Account
    is_owner: bool


def account_page(view: View, owners_only: bool = False) -> View:
    """Call `view(request, account, ...)` for the account whose `number` is in the URL.

    Anyone else's account is a 404. Viewers may read; only owners may post.
    """

    @never_cache
    @login_required
    @wraps(view)
    def scoped(request: PageRequest, number: str, **kwargs: Any) -> HttpResponseBase:
        account = request.account = get_object_or_404(request.user.accounts(), number=number)
        owners = account.accesses.filter(role=Access.Role.OWNER)
        request.is_owner = owners.filter(user=request.user).exists()
        if not request.is_owner and (owners_only or request.method not in ("GET", "HEAD")):
            raise PermissionDenied("Only an owner of this account can do that.")
        with timezone.override(account.zone):
            return view(request, account, **kwargs)

    return scoped


def owner_page(view: View) -> View:
    """An `account_page` that is only a form, and so of no use to a viewer."""
    return account_page(view, owners_only=True)
