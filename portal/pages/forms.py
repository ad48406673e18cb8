from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms

from billing.errors import Refusal
from billing.imports.values import parse_cents


class DollarsField(forms.CharField):
    """Takes $1,234.50 as people type it, and gives cents."""

    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"inputmode": "decimal", "class": "short"})
        super().__init__(label="Amount in dollars", max_length=20, widget=widget, **options)

    def clean(self, value: Any) -> int:
        try:
            return parse_cents(super().clean(value))
        except ValueError:
            raise forms.ValidationError("Enter dollars and cents, such as 12.50.") from None


@contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    """Show a service's refusal on the form, with what was typed still in it."""
    try:
        yield
    except Refusal as refusal:
        form.add_error(None, str(refusal))
