from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from accounts.models import Account
from billing.models.guards import AppendOnly


class AuditEntry(AppendOnly):
    """One named business event: who did what, when and why."""

    recorded_at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.CharField(max_length=254)
    event = models.CharField(max_length=60, db_index=True)
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="audit_entries"
    )
    subject = models.CharField(max_length=200, blank=True)
    before = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    after = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "audit log"

    def __str__(self) -> str:
        return f"{self.event} {self.subject}"
