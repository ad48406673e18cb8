"""Serving pages, and signing in."""

from pathlib import Path

from portal.settings.environment import env

ALLOWED_HOSTS = ["127.0.0.1", "localhost"]
# Where customers reach the portal; links in mail start with it.
SITE_URL = env.str("TRUEUP_URL", "http://127.0.0.1:8000").rstrip("/")
ROOT_URLCONF = "portal.urls"
STATIC_URL = "static/"
WHITENOISE_USE_FINDERS = True

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # A wheel carries the same folder inside the portal app.
        "DIRS": [path for path in [Path(__file__).parents[2] / "templates"] if path.is_dir()],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
