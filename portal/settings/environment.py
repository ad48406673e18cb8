"""The environment, the `.env` file and the data folder."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

import environ

env = environ.Env()
if Path(".env").is_file():
    env.read_env(".env")

DATA_DIR = Path(env.str("TRUEUP_DATA_DIR", "") or "var").resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
REDIS_URL = env.str("REDIS_URL", "")


def secret_key() -> str:
    path = DATA_DIR / "secret_key"
    if not path.exists():
        # Linking a finished file means that two processes starting at once agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
