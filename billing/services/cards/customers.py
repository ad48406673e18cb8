"""An account as Stripe knows it, and what its holder is told."""

from typing import Any

from accounts.models import Account
from billing.models import StripeCustomer
from billing.services import mail
from billing.services.cards import gateway

STRIPE = "Stripe"  # The actor of whatever Stripe reports.


def stripe_id(account: Account) -> str:
    if known := StripeCustomer.objects.filter(account=account).first():
        return known.stripe_id
    # Stripe mails the confirmation that a bank debit needs to this address.
    email = next(iter(mail.recipients([account])[account.pk]), "")
    new = {"stripe_id": gateway.create_customer(account.number, account.name, email)}
    return StripeCustomer.objects.get_or_create(account=account, defaults=new)[0].stripe_id


def title(account: Account) -> str:
    return f"Phone bill, account {account.number}"


def tell(account: Account, key: str, template: str, **context: Any) -> None:
    mail.queue(key, mail.recipients([account])[account.pk], template, context, account)
