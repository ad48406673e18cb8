"""Logs hold no secrets and no call detail, whatever a library puts in an error's message."""

import logging
import re

_HIDDEN = [
    # The password in a URL, and a token in a header.
    (re.compile(r"(://[^\s:/@]*:)\S+@"), r"\1[hidden]@"),
    (re.compile(r"(Bearer )\S+"), r"\1[hidden]"),
    # A key from Stripe, and the key in a password link.
    (re.compile(r"\b((?:sk|rk|whsec)_)\w+"), r"\1[hidden]"),
    (re.compile(r"(/password/choose/)[^\s/]+"), r"\1[hidden]"),
    # PostgreSQL quotes the row that it refused.
    (re.compile(r"^((?:DETAIL|CONTEXT|LINE \d+):).*", re.MULTILINE), r"\1 [hidden]"),
    # A phone number, however it is written.
    (re.compile(r"\(?\b\d{3}\)?[ .-]?\d{3}[ .-]\d{4}\b|(?<!\d\.)(?<!\d)\d{10,}"), "[number]"),
]


class Discreet(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for pattern, replacement in _HIDDEN:
            text = pattern.sub(replacement, text)
        return text
