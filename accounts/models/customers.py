from datetime import date, datetime
from zoneinfo import ZoneInfo

from django.db import models


class Account(models.Model):
    """A customer's master account. It gets one bill a cycle, with a section for each BTN."""

    class Class(models.TextChoices):
        BUSINESS = "business"
        RESIDENTIAL = "residential"

    number = models.CharField("account number", max_length=40, unique=True)
    name = models.CharField(max_length=200, db_index=True)
    customer_class = models.CharField(
        "class", max_length=12, choices=Class.choices, default=Class.BUSINESS
    )
    email = models.EmailField("billing e-mail", blank=True)
    address = models.TextField("billing address", blank=True, max_length=500)
    tariff = models.CharField(max_length=40)
    time_zone = models.CharField(max_length=64)
    jurisdictions = models.CharField(
        "tax jurisdictions",
        max_length=200,
        blank=True,
        help_text="Separated by semicolons. Federal taxes and the tariff's state always apply.",
    )
    has_disability_certificate = models.BooleanField(
        default=False, help_text="A certified disability can make directory assistance free."
    )
    wants_forecast_mail = models.BooleanField("warn of shortfalls by e-mail", default=True)

    start_date = models.DateField()
    end_date = models.DateField(null=True, blank=True, help_text="The first day after closing.")
    cycle_day = models.PositiveSmallIntegerField(default=1)
    # Earlier cycle days, oldest first, as [ISO date on which it gave way, day].
    earlier_cycle_days = models.JSONField(default=list, blank=True)
    unbilled_from = models.DateField(help_text="The first day that no bill covers yet.")

    taken_over_date = models.DateField(
        null=True, blank=True, help_text="The first day that the previous system did not bill."
    )
    opening_balance_cents = models.BigIntegerField(default=0)

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def billable_from(self) -> date:
        return self.taken_over_date or self.start_date

    def day_at(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()
