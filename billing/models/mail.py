from django.db import models
from django.utils import timezone

from accounts.models import Account


class Mail(models.Model):
    """A message in the outbox. It stays after it is sent, so that its key cannot be used again."""

    key = models.CharField(max_length=200)
    to = models.CharField(max_length=254)
    account = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, related_name="mail")
    subject = models.TextField()
    body = models.TextField(blank=True)
    # It holds a link that signs someone in: staff never see the body, and sending erases it.
    is_private = models.BooleanField(default=False)
    queued_at = models.DateTimeField(default=timezone.now)
    # Empty once it is sent or given up.
    next_attempt_at = models.DateTimeField(null=True, blank=True, default=timezone.now)
    sent_at = models.DateTimeField(null=True, blank=True)
    rejections = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "mail"
        constraints = [models.UniqueConstraint(fields=["key", "to"], name="no_notice_twice")]
        indexes = [
            models.Index(
                fields=["next_attempt_at"],
                condition=models.Q(next_attempt_at__isnull=False),
                name="mail_waiting",
            )
        ]

    def __str__(self) -> str:
        return f"{self.subject} ({self.to})"
