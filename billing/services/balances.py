"""What an account owes."""

from django.db.models import Sum

from accounts.models import Account


def balance(account: Account) -> int:
    """Its opening balance and bills, less its payments. Negative when it is in credit."""
    billed = account.bills.aggregate(cents=Sum("new_charges_cents", default=0))["cents"]
    paid = account.payments.aggregate(cents=Sum("cents", default=0))["cents"]
    return account.opening_balance_cents + int(billed) - int(paid)
