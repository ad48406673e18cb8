"""Apps, the database, time and logs."""

from portal.settings.environment import DATA_DIR, env, secret_key, time_zone, url

SECRET_KEY = secret_key()

INSTALLED_APPS = [
    "portal",
    "billing",
    "accounts",
    "django.contrib.admin.apps.SimpleAdminConfig",  # The URLs load the console; commands need not.
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

if url("DATABASE_URL", "postgres", "postgresql"):
    DATABASES = {"default": {**env.db(), "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "trueup.sqlite3",
            "OPTIONS": {
                # A writer takes the lock when it begins, so it waits its turn instead of failing.
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
                # An import rewrites the same index pages chunk after chunk, so checkpoint seldom.
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536; "
                "PRAGMA wal_autocheckpoint=25000",
            },
        }
    }

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTH_USER_MODEL = "accounts.User"

# The carrier's own day: it dates bills and the schedule. Cycles use each account's zone.
TIME_ZONE = time_zone("TRUEUP_TIME_ZONE", "America/New_York")
USE_I18N = False

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "portal.logs.Discreet"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "discreet"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "billing": {"level": "INFO"},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        # It warns of every request that waits for a thread, which is how it is meant to work.
        "waitress.queue": {"level": "ERROR"},
    },
}
