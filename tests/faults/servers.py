"""Servers of the tests' own, on free loopback ports, so that they can be killed."""

import os
import shutil
import signal
import socket
import socketserver
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from email import message_from_bytes, policy
from itertools import count, takewhile

import psycopg
import pytest
import redis

from tests.programs import program


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError, redis.RedisError, psycopg.OperationalError):
            if result := condition():
                return result
        time.sleep(0.02)
    pytest.fail(f"Gave up waiting for {what}")


def kill(process):
    """kill -9 a process that was started in a session of its own, and its children."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Redis:
    """It keeps nothing on disk: a restart loses every queued task."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        options = ["--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        command = [program("redis-server"), *options]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
        wait_for(self.client.ping, "Redis")

    def crash(self):
        kill(self.process)


class Postgres:
    def __init__(self):
        self.port = free_port()
        self.folder = tempfile.mkdtemp(prefix="trueup-postgres-")
        self.user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
        self.names = (f"trueup{n}" for n in count())
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "--no-sync", "--auth=trust", "--username=trueup", "--encoding=UTF8")

    def _run(self, name, *arguments):
        command = [program(name), "-D", self.folder, *arguments]
        subprocess.run(command, user=self.user, cwd="/", stdout=subprocess.DEVNULL, check=True)

    def start(self):
        # Without fsync it survives its own crash, though not the machine's.
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off"
        self._run("pg_ctl", "start", "--log", f"{self.folder}/log", "-o", options)

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def url(self, name):
        return f"postgres://trueup@127.0.0.1:{self.port}/{name}"

    def new_database(self, copy_of="template0"):
        name = next(self.names)
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {copy_of.rpartition('/')[2]}")
        return self.url(name)


class Smtp(socketserver.ThreadingTCPServer):
    """Enough of a mail server. It can hang up after some messages, as a dying one does."""

    daemon_threads = True

    def __init__(self, port, hang_up_after=None):
        super().__init__(("127.0.0.1", port), _Conversation)
        self.messages, self.hang_up_after = [], hang_up_after
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Conversation(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if len(self.server.messages) == self.server.hang_up_after:
                return
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(takewhile(b".\r\n".__ne__, self.rfile))
                self.server.messages.append(message_from_bytes(text, policy=policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")
