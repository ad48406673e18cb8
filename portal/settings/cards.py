"""Card and bank payments through Stripe. They are off unless both keys are set."""

from importlib.util import find_spec

from django.core.exceptions import ImproperlyConfigured

from portal.settings.environment import env, url

STRIPE_SECRET_KEY = env.str("STRIPE_SECRET_KEY", "").strip()
STRIPE_WEBHOOK_SECRET = env.str("STRIPE_WEBHOOK_SECRET", "").strip()
STRIPE_API_URL = url("STRIPE_API_URL", "https", "http").rstrip("/") or "https://api.stripe.com"

if STRIPE_SECRET_KEY or STRIPE_WEBHOOK_SECRET:
    if not STRIPE_SECRET_KEY.startswith(("sk_", "rk_")):
        raise ImproperlyConfigured("STRIPE_SECRET_KEY must be set, and start with sk_ or rk_.")
    if not STRIPE_WEBHOOK_SECRET.startswith("whsec_"):
        raise ImproperlyConfigured("STRIPE_WEBHOOK_SECRET must be set, and start with whsec_.")
    if not find_spec("stripe"):
        raise ImproperlyConfigured(
            "Stripe's keys are set, but its library is missing: pip install 'stripe>=17,<18'"
        )
