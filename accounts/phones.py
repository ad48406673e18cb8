"""Telephone numbers as people read and type them."""


def pretty(number: str) -> str:
    """(410) 555-0100 for ten digits; anything else as it is."""
    if len(number) == 10 and number.isdecimal():
        return f"({number[:3]}) {number[3:6]}-{number[6:]}"
    return number


def digits(typed: str) -> str:
    """The digits of a number however it was typed, without a leading country code 1."""
    found = "".join(character for character in typed if character in "0123456789")
    return found[1:] if len(found) == 11 and found.startswith("1") else found
