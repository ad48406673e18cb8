"""The product's settings, in a data folder of their own and with a quick password hash."""

import atexit
import os
import shutil
import tempfile

os.environ["TRUEUP_DATA_DIR"] = tempfile.mkdtemp(prefix="trueup-tests-")
os.environ["REDIS_URL"] = os.environ["EMAIL_URL"] = os.environ["TRUEUP_INBOX_DIR"] = ""
os.environ["STRIPE_SECRET_KEY"] = os.environ["STRIPE_WEBHOOK_SECRET"] = ""
os.environ.setdefault("DATABASE_URL", "")
atexit.register(shutil.rmtree, os.environ["TRUEUP_DATA_DIR"], ignore_errors=True)

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATA_DIR, DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
MAIL_TRANSPORT = "django.core.mail.backends.locmem.EmailBackend"

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, as in production, so that a live server's threads have connections of their own.
    DATABASES["default"]["TEST"] = {"NAME": DATA_DIR / "test.sqlite3"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
