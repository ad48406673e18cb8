"""What each kind of job does. It returns its report, as JSON."""

from collections.abc import Callable
from typing import Any

from billing.models import Job

WORK: dict[str, Callable[[Job], Any]] = {}
