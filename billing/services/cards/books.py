"""What Stripe's movements of money are in the books. Write only under the account's lock."""

from datetime import date, datetime

from django.db.models import Sum
from django.utils import timezone

from accounts.models import Account
from billing.models import CardPayment, Payment
from billing.rules.money import plain
from billing.services import audit, balances
from billing.services.cards.customers import STRIPE


def undisputed_due(account: Account, due_date: date) -> int:
    later = account.bills.filter(due_date__gt=due_date, new_charges_cents__gt=0)
    not_due = later.aggregate(cents=Sum("new_charges_cents", default=0))["cents"]
    return balances.balance(account) - int(not_due)


def in_credit(account: Account) -> int:
    return -balances.balance(account)


def kept(attempt: CardPayment) -> int:
    moves = attempt.account.payments.filter(reference__startswith=attempt.intent_id)
    return int(moves.aggregate(cents=Sum("cents", default=0))["cents"])


def has(attempt: CardPayment, id: str) -> bool:
    return Payment.objects.filter(reference=f"{attempt.intent_id} {id}").exists()


def receive(attempt: CardPayment, charged_at: datetime) -> None:
    day = attempt.due_date or attempt.account.day_at(charged_at)
    _enter(attempt, "", attempt.cents, "payment.received", day=day)


def refund(attempt: CardPayment, id: str, cents: int, *, actor: str, reason: str) -> None:
    _enter(attempt, id, -cents, "payment.refunded", actor, reason)


def take_back(attempt: CardPayment, id: str, cents: int, *, reason: str) -> None:
    _enter(attempt, id, -cents, "payment.returned", reason=reason)


def restore(attempt: CardPayment, id: str, cents: int, *, reason: str) -> None:
    _enter(attempt, id, cents, "payment.received", reason=reason)


def _enter(
    attempt: CardPayment,
    id: str,
    cents: int,
    event: str,
    actor: str = STRIPE,
    reason: str = "",
    day: date | None = None,
) -> None:
    payment = attempt.account.payments.create(
        reference=f"{attempt.intent_id} {id}".strip(),
        date=day or timezone.localdate(),
        cents=cents,
        method="bank debit" if attempt.is_bank else "card",
    )
    after = {"amount": plain(cents)}
    audit.record(actor, event, payment, account=attempt.account, after=after, reason=reason)
