from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

_own = LocMemCache("while Redis is down", {"OPTIONS": {"MAX_ENTRIES": 20_000}})


def _or_own(name: str) -> Callable[..., Any]:
    def method(self: RedisCache, *args: Any, **kwargs: Any) -> Any:
        try:
            return getattr(RedisCache, name)(self, *args, **kwargs)
        except RedisError:
            return getattr(_own, name)(*args, **kwargs)

    return method


class SharedCache(RedisCache):
    """While Redis is down each process uses its own memory, so people can still sign in, and
    guessing at passwords is still limited."""

    add, get, set, touch = map(_or_own, ["add", "get", "set", "touch"])
    delete, has_key, incr = map(_or_own, ["delete", "has_key", "incr"])
    get_many, set_many, delete_many = map(_or_own, ["get_many", "set_many", "delete_many"])
