"""Serving pages. An https TRUEUP_URL says that one TLS proxy stands in front."""

from pathlib import Path
from urllib.parse import urlsplit

import font_source_sans_pro
from django.core.exceptions import ImproperlyConfigured

from portal.settings.environment import env

# Where customers reach the portal; links in mail start with it.
SITE_URL = (env.str("TRUEUP_URL", "") or "http://127.0.0.1:8000").rstrip("/")
_site = urlsplit(SITE_URL)
if _site.scheme not in ("http", "https") or not _site.hostname or _site.path:
    raise ImproperlyConfigured(
        f"TRUEUP_URL is {SITE_URL!r}. Give a scheme and host alone: https://billing.example.com"
    )

ALLOWED_HOSTS = [_site.hostname, "127.0.0.1", "localhost"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
BEHIND_PROXY = _site.scheme == "https"

if BEHIND_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_SSL_HOST = _site.netloc
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]  # A monitor on this machine asks without the proxy.
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    ALLAUTH_TRUSTED_PROXY_COUNT = 1

CONTENT_SECURITY_POLICY = "; ".join(
    [
        "default-src 'self'",
        "img-src 'self' data:",  # The two-factor QR code.
        "object-src 'none'",
        "base-uri 'none'",
        "frame-ancestors 'none'",
        # Browsers apply this to the redirect that follows a form, as "Pay now" does.
        "form-action 'self' https://checkout.stripe.com",
    ]
)

ROOT_URLCONF = "portal.urls"
STATIC_URL = "static/"
STATICFILES_DIRS = [("fonts", Path(font_source_sans_pro.__file__).parent / "files")]
WHITENOISE_USE_FINDERS = True

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.middleware.content_security_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.middleware.staff_two_factor",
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
