import logging
import os
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

app = Celery("trueup")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@signals.setup_logging.connect
def keep_our_log_format(loglevel: int, **kwargs: Any) -> None:
    """With a receiver here Celery leaves LOGGING alone, so its `--loglevel` is applied by hand."""
    logging.getLogger("celery").setLevel(loglevel)
