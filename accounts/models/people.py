from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models

from accounts.models.customers import Account


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").lower())

    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(email=email, **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, role=User.Role.MANAGER, **fields)


class User(AbstractBaseUser):
    """Someone who signs in: a customer's person, or one of the carrier's staff."""

    class Role(models.TextChoices):
        """Staff roles, each able to do all that the one before can."""

        VIEWER = "viewer"
        CLERK = "clerk"
        MANAGER = "manager"

    email = models.EmailField("e-mail", unique=True)
    name = models.CharField(max_length=200, blank=True)
    role = models.CharField("staff role", max_length=10, choices=Role.choices, blank=True)
    is_active = models.BooleanField("can sign in", default=True)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def __str__(self) -> str:
        return self.email

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.email = self.email.lower()
        super().save(*args, **kwargs)

    @property
    def is_staff(self) -> bool:
        return bool(self.role)

    def has_role(self, role: str) -> bool:
        ranks = ["", *self.Role.values]
        return self.is_active and ranks.index(self.role) >= ranks.index(role)

    def has_module_perms(self, app_label: str) -> bool:
        return self.has_role(self.Role.VIEWER)

    def has_perm(self, perm: str, obj: object = None) -> bool:
        """Django's own checks may only grant reading; each staff screen names its role."""
        return ".view_" in perm and self.has_role(self.Role.VIEWER)

    def accounts(self) -> models.QuerySet[Account]:
        """Where every customer-facing query starts."""
        return Account.objects.filter(accesses__user=self)


class Access(models.Model):
    """A person's place on an account. Owners act for it; viewers only read."""

    class Role(models.TextChoices):
        OWNER = "owner"
        VIEWER = "viewer"

    user = models.ForeignKey(User, models.CASCADE, related_name="accesses")
    account = models.ForeignKey(Account, models.PROTECT, related_name="accesses")
    role = models.CharField(max_length=10, choices=Role.choices, default=Role.OWNER)

    class Meta:
        verbose_name_plural = "accesses"
        constraints = [models.UniqueConstraint(fields=["user", "account"], name="access_once")]

    def __str__(self) -> str:
        return f"{self.user} on {self.account}"
