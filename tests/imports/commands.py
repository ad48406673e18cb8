"""Run an import command on some content, and keep all that it said."""

import json
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from django.core.management import CommandError, call_command


class Said(NamedTuple):
    json: Any
    error: str  # Blank if it exited with status 0.
    warnings: str

    @property
    def counts(self):
        """The counts that are not zero, once they are seen to add up to the rows read."""
        counts = {name: n for name, n in self.json.items() if isinstance(n, int) and n}
        assert counts.pop("read", 0) == sum(counts.values())
        return counts


def run(command, content, *options):
    """`content` is text, bytes, or a list of them for several files."""
    out, err, error = StringIO(), StringIO(), ""
    with TemporaryDirectory() as folder:
        paths = []
        for number, one in enumerate(content if isinstance(content, list) else [content], 1):
            paths.append(Path(folder, f"file{number}"))
            paths[-1].write_bytes(one.encode() if isinstance(one, str) else one)
        try:
            call_command(command, *map(str, paths), *options, "--json", stdout=out, stderr=err)
        except CommandError as refusal:
            error = str(refusal)
    return Said(json.loads(out.getvalue() or "null"), error, err.getvalue())


def succeed(command, content, *options):
    said = run(command, content, *options)
    assert not said.error
    return said.counts


def csv_of(*rows):
    """Rows given as dictionaries, under a header of all their keys."""
    names = list({name: None for row in rows for name in row})
    lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)
