from collections.abc import Iterator
from contextlib import contextmanager

from django import forms

from billing.errors import Refusal


@contextmanager
def refusals_on(form: forms.BaseForm) -> Iterator[None]:
    """Show a service's refusal on the form, with what was typed still in it."""
    try:
        yield
    except Refusal as refusal:
        form.add_error(None, str(refusal))
