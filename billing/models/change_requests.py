from django.db import models
from django.utils import timezone

from accounts.models import Group
from billing.models.agreements import Agreement, HasTerms, PlanChange


class ChangeRequest(HasTerms):
    """A customer's wish to change or cancel. Nothing changes until it is approved and signed."""

    class Status(models.TextChoices):
        REQUESTED = "requested"
        APPROVED = "approved"
        DECLINED = "declined"
        ACCEPTED = "accepted"
        WITHDRAWN = "withdrawn"

    OPEN = (Status.REQUESTED, Status.APPROVED)

    group = models.ForeignKey(Group, models.PROTECT, related_name="change_requests")
    previous = models.ForeignKey(Agreement, models.PROTECT, related_name="+")
    status = models.CharField(
        max_length=10, choices=Status.choices, default=Status.REQUESTED, db_index=True
    )
    # The terms in words, as the tariff named them at the time.
    old_terms = models.TextField()
    new_terms = models.TextField()
    wanted_date = models.DateField()  # If it is signed later, it starts when it is signed.
    note = models.TextField(blank=True)
    requested_by = models.CharField(max_length=254)
    requested_at = models.DateTimeField(default=timezone.now)

    decided_by = models.CharField(max_length=254, blank=True)
    decided_at = models.DateTimeField(null=True, blank=True)
    reply = models.TextField(blank=True)
    fee_cents = models.BigIntegerField(null=True, blank=True)  # In place of the tariff's.
    to_affiliate = models.BooleanField(default=False)

    # Who accepted or withdrew it.
    closed_by = models.CharField(max_length=254, blank=True)
    closed_at = models.DateTimeField(null=True, blank=True)
    change = models.OneToOneField(
        PlanChange, models.PROTECT, null=True, blank=True, related_name="change_request"
    )

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["group"],
                condition=models.Q(status__in=["requested", "approved"]),
                name="one_open_request_per_group",
            )
        ]

    def __str__(self) -> str:
        return f"{'Change' if self.plan else 'Cancellation'} request {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def can_be_withdrawn(self) -> bool:
        return self.is_open or bool(self.change and self.change.status == "scheduled")
