"""Other people's text, made safe to show."""

import re

# Control codes but tab and line feed, the marks that reverse a line's direction, and surrogates.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("?", text)


def one_line(text: str) -> str:
    return " ".join(printable(text).splitlines())
