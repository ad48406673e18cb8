"""Settings for the processes under test: the product's, with small chunks and batches, so that a
small workload has many transactions to be cut off in."""

from django.apps import AppConfig

from portal.settings import *  # noqa: F403
from portal.settings import INSTALLED_APPS


class SmallSteps(AppConfig):
    name = "tests.faults"

    def ready(self):
        from billing.services import customers

        customers.BATCH = 50  # Before the modules that copy it are imported.

        from billing.services.calls import importing

        importing.CHUNK = 2_000


INSTALLED_APPS = ["tests.faults.small_steps.SmallSteps", *INSTALLED_APPS]
