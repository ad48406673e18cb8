"""A month-end on real Celery workers, with Redis and PostgreSQL."""

import os
import shutil
from contextlib import suppress
from itertools import count

import pytest
from celery import Celery
from kombu.exceptions import OperationalError

from tests.faults.servers import Smtp, free_port, kill, wait_for
from tests.faults.workload import ACCOUNTS, END, WITH_MAIL, btn

EVERY_TASK_TWICE = """
from celery import Celery, __main__
once = Celery.send_task
Celery.send_task = lambda *args, **options: once(*args, **options) and once(*args, **options)
__main__.main()
"""
FINISHED = "dailyrun WHERE finished_at IS NOT NULL"


@pytest.fixture
def smtp():
    with Smtp(free_port()) as server:
        yield server


@pytest.fixture
def site(new_site, redis, smtp, files):
    """The month's calls are waiting in its inbox."""
    site = new_site("postgres", "opened")
    site.env |= {"REDIS_URL": redis.url, "EMAIL_URL": f"smtp://127.0.0.1:{smtp.server_address[1]}"}
    (site.data / "inbox").mkdir()
    os.utime(shutil.copy(files.calls, site.data / "inbox"), (0, 0))
    return site


@pytest.fixture
def send(redis):
    def send(task, **arguments):
        with suppress(OperationalError), Celery(broker=redis.url, set_as_current=False) as app:
            app.send_task(f"billing.tasks.{task}", kwargs=arguments)

    return send


@pytest.fixture
def beat_until(send):
    """Stand in for beat, at a quicker pace."""

    def beat_until(condition):
        looks = count()

        def beat():
            if next(looks) % 40 == 0:
                send("keep_schedule")
                send("send_mail")
            return condition()

        wait_for(beat, "the workers")

    return beat_until


def told(smtp):
    return sorted(one["To"] for one in smtp.messages if "bill is ready" in one["Subject"])


def is_done(site):
    return site.count(FINISHED) and not site.count("mail WHERE sent_at IS NULL")


EVERYONE = sorted(f"customer{n}@example.com" for n in WITH_MAIL)


def test_beat_and_a_worker_close_the_month(site, smtp, check_books):
    site.celery("worker"), site.celery("beat")
    wait_for(lambda: is_done(site), "the month-end")
    check_books(site)
    assert told(smtp) == EVERYONE
    log = site.log.read_text()
    assert "Task billing.tasks.bill_batch" in log
    assert "Traceback" not in log
    assert not any(btn(n) in log for n in range(ACCOUNTS))


def test_a_worker_is_killed_while_importing_and_while_billing(site, beat_until, smtp, check_books):
    for table in ("call", "bill"):
        worker = site.celery("worker")
        beat_until(lambda table=table: site.count(table))
        kill(worker)
        assert not site.count(FINISHED)
    site.celery("worker")
    beat_until(lambda: is_done(site))
    check_books(site)
    assert told(smtp) == EVERYONE


def test_redis_and_postgresql_crash_under_a_worker(
    site, beat_until, redis, postgres, smtp, check_books
):
    workers = [site.celery("worker")]

    def supervise_until(condition):
        def supervised():
            # As its unit does. Celery exits if Redis drops just as a task is being handed over.
            if workers[-1].poll() is not None:
                workers.append(site.celery("worker"))
            return condition()

        beat_until(supervised)

    for table in ("call", "bill"):
        supervise_until(lambda table=table: site.count(table))
        postgres.crash(), redis.crash()
        postgres.start(), redis.start()
        assert not site.count(FINISHED)
    supervise_until(lambda: is_done(site))
    assert len(workers) < 3  # It does not exit as a rule.
    check_books(site)
    assert told(smtp) == EVERYONE


def test_every_task_is_delivered_twice(site, send, beat_until, files, smtp, check_books):
    site.run("import_calls", files.calls)
    site.celery("worker", program=("-c", EVERY_TASK_TWICE))
    for _ in range(2):
        send("run_billing", date=str(END))
    wait_for(lambda: site.count("billrun WHERE finished_at IS NOT NULL") == 2, "both runs")
    for task in ["keep_schedule", "send_mail"] * 2:
        send(task)
    beat_until(lambda: is_done(site))
    check_books(site)
    assert site.query("SELECT sum(bills) FROM billing_billrun") == [(2 * ACCOUNTS,)]
    assert told(smtp) == EVERYONE
    assert "Traceback" not in site.log.read_text()


def test_health_follows_the_database_and_the_broker(site, redis, postgres):
    site.serve()
    assert site.health() == {"status": "ok", "database": "ok", "broker": "ok", "schedule": "ok"}
    postgres.crash(), redis.crash()
    down = site.health()
    postgres.start(), redis.start()
    assert (down["status"], down["database"], down["broker"]) == ("failing", "down", "down")
    assert site.health()["status"] == "ok"
