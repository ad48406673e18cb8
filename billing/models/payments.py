from django.db import models
from django.utils import timezone

from accounts.models import Account
from billing.models.guards import AppendOnly


class Payment(AppendOnly):
    """Money in or, when negative, money out: a refund, or the undoing of a payment."""

    class Kind(models.TextChoices):
        PAYMENT = "payment"
        ADVANCE = "advance", "Advance payment"
        REFUND = "refund"
        RETURN = "return", "Returned payment"
        VOID = "void", "Voided payment"

    account = models.ForeignKey(Account, models.PROTECT, related_name="payments")
    reference = models.CharField(max_length=130, unique=True)
    kind = models.CharField(max_length=10, choices=Kind.choices, default=Kind.PAYMENT)
    date = models.DateField()
    cents = models.BigIntegerField()
    method = models.CharField(max_length=40, blank=True)
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="reversal"
    )
    recorded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["date", "id"]

    def __str__(self) -> str:
        return self.reference
