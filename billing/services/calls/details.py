"""The rare facts about a call, packed into one column that is blank for most."""

import json
from functools import lru_cache
from typing import Any, NamedTuple

from billing.imports.records import Extras


class Notes(NamedTuple):
    """What was decided about a call, as against what its record says."""

    stands_in: bool = False  # Its BTN stands in as the caller.
    staff_cents: int | None = None
    released: bool = False  # Staff chose to bill it despite its age.


NO_EXTRAS = Extras()
NO_NOTES = Notes()


def _unusual(values: Extras | Notes) -> dict[str, Any]:
    usual = values._field_defaults
    return {name: value for name, value in values._asdict().items() if value != usual[name]}


@lru_cache(maxsize=65_536)
def pack(account: str, extras: Extras | None, notes: Notes) -> str:
    facts = _unusual(extras or NO_EXTRAS) | _unusual(notes)
    if account:
        facts["account"] = account
    return json.dumps(facts, separators=(",", ":")) if facts else ""


@lru_cache(maxsize=65_536)
def unpack(text: str) -> tuple[str, Extras | None, Notes]:
    facts = json.loads(text or "{}")
    extras = Extras(**{name: facts[name] for name in Extras._fields if name in facts})
    notes = Notes(**{name: facts[name] for name in Notes._fields if name in facts})
    return facts.get("account", ""), None if extras == NO_EXTRAS else extras, notes
