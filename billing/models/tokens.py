from django.db import models
from django.utils import timezone

from accounts.models import Account, User


class ApiToken(models.Model):
    """A key to the API, for one account or one member of staff. Only its hash is kept."""

    digest = models.CharField(max_length=64, unique=True)
    hint = models.CharField("begins with", max_length=16)
    name = models.CharField(max_length=100, blank=True)
    account = models.ForeignKey(
        Account, models.PROTECT, null=True, blank=True, related_name="api_tokens"
    )
    user = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="api_tokens")
    # The most that a staff token may do. Its user's own role, if lower, limits it further.
    role = models.CharField(max_length=10, choices=User.Role.choices, blank=True)
    is_read_only = models.BooleanField("read-only", default=False)
    created_by = models.CharField(max_length=254)
    created_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "API token"
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(account=None) ^ models.Q(user=None), name="one_holder_per_token"
            )
        ]

    def __str__(self) -> str:
        return f"API token {self.pk}"

    @property
    def is_live(self) -> bool:
        return not self.revoked_at and (not self.user or self.has_role(User.Role.VIEWER))

    @property
    def actor(self) -> str:
        return f"{self.user.email[:200]} ({self})" if self.user else str(self)

    def has_role(self, role: str) -> bool:
        ranks = ["", *User.Role.values]
        within = ranks.index(self.role) >= ranks.index(role)
        return bool(within and self.user and self.user.has_role(role))

    def accounts(self) -> models.QuerySet[Account]:
        """Where every query of the API starts."""
        return (
            Account.objects.all() if self.user else Account.objects.filter(id=self.account_id or 0)
        )


class IdempotencyKey(models.Model):
    """The answer to a write, kept so that sending the write again only repeats the answer."""

    token = models.ForeignKey(ApiToken, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    body = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["token", "key"], name="key_once")]

    def __str__(self) -> str:
        return self.key
