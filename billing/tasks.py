"""Celery's doors. Every task is safe to deliver twice."""

from celery import shared_task

from billing.services import jobs, mail


@shared_task
def run_jobs() -> None:
    jobs.run_waiting()


@shared_task
def send_mail() -> None:
    mail.send_due()
