"""Find an account, and see everything about it on one page."""

from django.contrib import admin

from accounts.models import Account
from billing.admin.lists import ReadOnlyAdmin
from billing.admin.site import site


@admin.register(Account, site=site)
class AccountAdmin(ReadOnlyAdmin):
    menu = ("Customers", "Accounts", 10)
    list_display = ["number", "name", "tariff", "start_date"]
    search_fields = ["number", "name"]
