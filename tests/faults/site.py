"""An installation of Trueup, driven from outside as an operator would drive it."""

import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psycopg
import requests

from tests.faults.servers import free_port, kill, wait_for

ROOT = Path(__file__).parents[2]
# Loads Django and then waits for a line, so that racing commands start in the same instant.
AT_THE_GATE = """
import django, portal.cli
django.setup()
import billing.tasks
print(flush=True); input(); portal.cli.main()
"""


class Site:
    def __init__(self, folder, database_url=""):
        self.folder, self.data, self.processes = folder, folder / "data", []
        self.log = folder / "log"
        self.env = {"PATH": os.environ["PATH"], "PYTHONPATH": str(ROOT)}
        self.env |= {"TRUEUP_DATA_DIR": str(self.data), "DATABASE_URL": database_url}
        self.env["DJANGO_SETTINGS_MODULE"] = "tests.faults.small_steps"
        self.data.mkdir()
        self.log.touch()

    def copy_data_from(self, other):
        shutil.copytree(other.data, self.data, dirs_exist_ok=True)

    def python(self, *words, **options):
        with self.log.open("a") as log:
            options = {"stdout": log, "stderr": log, "text": True, **options}
            command = [sys.executable, *map(str, words)]
            process = subprocess.Popen(
                command, cwd=self.folder, env=self.env, start_new_session=True, **options
            )
        self.processes.append(process)
        return process

    def start(self, *words, **options):
        return self.python(ROOT / "manage.py", *words, **options)

    def run(self, *words, status=0):
        """Returns what it printed: on standard error, if it is expected to fail."""
        process = self.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, errors = process.communicate(timeout=300)
        assert process.returncode == status, out + errors
        assert "Traceback" not in errors
        return errors if status else out

    def race(self, *commands):
        """Returns each command's exit status."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        racers = [self.python("-c", AT_THE_GATE, *words, **pipes) for words in commands]
        for racer in racers:
            racer.stdout.readline()
        for racer in racers:
            print(file=racer.stdin, flush=True)
        for racer in racers:
            racer.communicate(timeout=300)
        assert "Traceback" not in self.log.read_text()
        return [racer.returncode for racer in racers]

    def celery(self, unit, program=("-m", "celery")):
        """Run what the systemd unit runs."""
        text = (ROOT / f"deploy/trueup-{unit}.service").read_text()
        words = shlex.split(re.search("ExecStart=(.*)", text)[1])[1:]
        return self.python(*program, *words, "--loglevel=INFO")

    def serve(self, *options):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        process = self.start("serve", "--port", self.port, *options)
        wait_for(self.health, "serve")
        return process

    def health(self):
        return visitor().get(f"{self.url}/healthz").json()

    def query(self, sql):
        if url := self.env["DATABASE_URL"]:
            connection = psycopg.connect(url, autocommit=True)
        else:
            connection = sqlite3.connect(self.data / "trueup.sqlite3", 60, isolation_level=None)
        with closing(connection):
            return connection.execute(sql).fetchall()

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM billing_{rows}")[0][0]

    def books(self):
        """Every call, bill and line, without ids or dates of issue."""
        calls = "SELECT call_id, started, millis, cents FROM billing_call"
        lines = """
            SELECT number, previous_balance_cents, payments_cents, amount_due_cents,
                position, kind, cents, clause, explanation
            FROM billing_bill b JOIN billing_billline ON bill_id = b.id"""
        return sorted(self.query(calls)), sorted(self.query(lines))

    def close(self):
        for process in self.processes:
            kill(process)
        print(self.log.read_text()[-5000:])  # Shown if the test failed.


def visitor():
    session = requests.Session()
    session.trust_env = False
    return session


def submit(session, url, **fields):
    """Open a form and post it."""
    session.get(url).raise_for_status()
    fields["csrfmiddlewaretoken"] = session.cookies["csrftoken"]
    response = session.post(url, fields, headers={"Referer": url})
    response.raise_for_status()
    return response
