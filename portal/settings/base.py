"""Apps, the database and time."""

from portal.settings.environment import DATA_DIR, env, secret_key

SECRET_KEY = secret_key()

INSTALLED_APPS = [
    "portal",
    "billing",
    "accounts",
    "django.contrib.admin",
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

if env.str("DATABASE_URL", ""):
    DATABASES = {"default": {**env.db(), "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_DIR / "trueup.sqlite3",
            "OPTIONS": {
                # A writer takes the lock when it begins, so it waits its turn instead of failing.
                "transaction_mode": "IMMEDIATE",
                "timeout": 60,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536",
            },
        }
    }

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
AUTH_USER_MODEL = "accounts.User"

# The carrier's own day: it dates bills and the schedule. Cycles use each account's zone.
TIME_ZONE = env.str("TRUEUP_TIME_ZONE", "America/New_York")
USE_I18N = False
