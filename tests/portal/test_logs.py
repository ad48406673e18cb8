import logging

import pytest
from django.urls import reverse

from portal.logs import Discreet


def logged(message):
    error = ValueError(message)
    record = logging.makeLogRecord({"msg": message, "exc_info": (ValueError, error, None)})
    return Discreet().format(record)


@pytest.mark.parametrize(
    ("message", "secret"),
    [
        ("Cannot connect to redis://:hunter2@127.0.0.1/0", "hunter2"),
        ("postgres://ann:p@ss/word@127.0.0.1/trueup", "word"),
        ("Authorization: Bearer abc123", "abc123"),
        ("Invalid API Key provided: sk_test_abc123", "abc123"),
        ("duplicate key\nDETAIL:  Key (call_id)=(c-17) already exists.", "c-17"),
        ("No price for 4105550100 to +442079460000", "0100"),
        ("No owner for (410) 555-0100", "0100"),
        ("No owner for 410-555-0100", "0100"),
    ],
)
def test_secrets_and_call_detail_are_hidden_in_messages_and_tracebacks(message, secret):
    assert secret not in logged(message)


def test_a_password_link_is_hidden():
    path = reverse("account_reset_password_from_key", args=["1a", "secret-key"])
    assert "secret" not in logged(f"Internal Server Error: {path}")


def test_what_an_operator_needs_is_kept():
    message = "Bill run 12 of 2025-04-01: 10,000 bills on 127.0.0.1:5432 in 1.2345678901s"
    assert message in logged(message)
