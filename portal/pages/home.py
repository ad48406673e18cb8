from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from portal.pages.scope import PageRequest


@never_cache
@login_required
def home(request: PageRequest) -> HttpResponse:
    """Straight to the overview, unless there is an account to choose."""
    page = Paginator(request.user.accounts(), 50).get_page(request.GET.get("page"))
    if page.paginator.count == 1:
        return redirect("portal:overview", page[0].number)
    if not page and request.user.is_staff:
        return redirect("admin:index")
    return render(request, "portal/accounts.html", {"page": page})
