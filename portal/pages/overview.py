from django.http import HttpResponse
from django.shortcuts import render

from accounts.models import Account
from portal.pages.scope import PageRequest, account_page


@account_page
def overview(request: PageRequest, account: Account) -> HttpResponse:
    return render(request, "portal/overview.html")
