"""The environment, the `.env` file and the data folder. An empty variable counts as unset."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()
if Path(".env").is_file():
    env.read_env(".env")


def whole_number(name: str, default: int, most: int) -> int:
    text = env.str(name, "") or str(default)
    if not text.isdecimal() or int(text) > most:
        raise ImproperlyConfigured(f"{name} is {text!r}. Give a whole number from 0 to {most}.")
    return int(text)


def url(name: str, *schemes: str) -> str:
    text = env.str(name, "")
    if text and urlsplit(text).scheme not in schemes:
        # The value is left out: it may hold a password.
        raise ImproperlyConfigured(f"{name} must start with {':// or '.join(schemes)}://")
    return text


def time_zone(name: str, default: str) -> str:
    text = env.str(name, "") or default
    try:
        return ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        raise ImproperlyConfigured(f"{name} is {text!r}. Give a zone such as {default}.") from None


def secret_key() -> str:
    path = DATA_DIR / "secret_key"
    if not path.exists():
        # Linking a finished file means that two processes starting at once agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    return path.read_text().strip()


DATA_DIR = Path(env.str("TRUEUP_DATA_DIR", "") or "var").expanduser().resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
REDIS_URL = url("REDIS_URL", "redis", "rediss")
