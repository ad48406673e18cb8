"""One Celery worker against two, on a Redis of the benchmark's own."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from hashlib import sha256

from benchmarks.figures import Figure, Plan
from benchmarks.month import calls_file, opened
from benchmarks.site import free_port, new_site


def workers(plan: Plan) -> Iterator[Figure]:
    if not plan.server_url:
        return  # SQLite has one writer at a time.
    if not shutil.which("redis-server"):
        print("The workers were not measured: redis-server is not installed.")
        return
    (one, bills), (two, same) = (_close_month(plan, count) for count in (1, 2))
    if bills != same:
        raise AssertionError("One worker and two issued different bills")
    yield Figure("Bill run, two workers ÷ one (identical bills)", two / one, most=1)


def _close_month(plan: Plan, count: int) -> tuple[float, str]:
    port = free_port()
    redis = {"REDIS_URL": f"redis://127.0.0.1:{port}/0"}
    with new_site(plan.server_url) as site, ExitStack() as running:
        site.manage("import_calls", calls_file(site, opened(site, plan.accounts), plan.calls))
        running.enter_context(
            site.running("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "")
        )
        worker = (sys.executable, "-m", "celery", "-A", "portal", "worker", "--concurrency=1")
        for number in range(count):
            running.enter_context(site.running(*worker, f"--hostname=worker{number}", **redis))
        took = site.python(
            "-m", "benchmarks.inside", "bill_by_celery", "2025-02-01", count, **redis
        )
        bills = sorted(site.manage("export_bills", "--csv").output.splitlines())
    return float(took.output), sha256("\n".join(bills).encode()).hexdigest()
