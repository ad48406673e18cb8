"""Where prices come from: tariff files, rate decks and rate centers."""

from django.db import models
from django.utils import timezone

from billing.models.guards import AppendOnly


class TariffFile(AppendOnly):
    """A tariff file as it was loaded. A bill records the last one that existed at its issue."""

    key = models.CharField(max_length=40, db_index=True)
    text = models.TextField()
    digest = models.CharField(max_length=64)
    is_bundled = models.BooleanField(default=False)
    loaded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.key


class Deck(AppendOnly):
    """One loaded file of prices for calls outside a tariff's state."""

    name = models.CharField(max_length=60)
    # Blank prices every tariff's calls; a key, only that tariff's, ahead of the blank decks.
    tariff = models.CharField(max_length=40, blank=True)
    digest = models.CharField(max_length=64)
    rows = models.PositiveIntegerField()
    loaded_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]
        verbose_name = "rate deck"

    def __str__(self) -> str:
        return self.name


class DeckRate(AppendOnly):
    """A deck's price for one prefix. The longest prefix in force wins."""

    deck = models.ForeignKey(Deck, models.PROTECT, related_name="rates")
    prefix = models.CharField(max_length=15, db_index=True)
    per_minute = models.CharField(max_length=20)  # Text: SQLite would store a decimal as a float.
    initial_seconds = models.PositiveIntegerField()
    increment_seconds = models.PositiveIntegerField()
    effective_date = models.DateField()

    def __str__(self) -> str:
        return self.prefix


class RateCenter(models.Model):
    """The V&H coordinates of an area code and exchange."""

    prefix = models.CharField("NPA-NXX", max_length=6, unique=True)
    name = models.CharField(max_length=100, blank=True)
    vertical = models.PositiveIntegerField()
    horizontal = models.PositiveIntegerField()

    class Meta:
        ordering = ["prefix"]

    def __str__(self) -> str:
        return f"{self.prefix} {self.name}"
