"""Celery, the cache and mail."""

from portal.settings.environment import DATA_DIR, REDIS_URL, env

CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL

# All mail waits in the outbox, which hands it to MAIL_TRANSPORT.
EMAIL_BACKEND = "billing.services.mail.Outbox"
EMAIL_TIMEOUT = 30
MAIL_FROM = env.str("TRUEUP_MAIL_FROM", "")
if env.str("EMAIL_URL", ""):
    _server = env.email_url()
    MAIL_TRANSPORT = _server.pop("EMAIL_BACKEND")
    vars().update(_server)
else:
    MAIL_TRANSPORT = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"
