"""Keeps passwords out of names, messages and logs."""

import re

_SCHEME = r"\b[a-z][a-z0-9+.-]{1,15}:/{1,2}"
# People paste passwords that hold @, / or # unescaped, so a login runs to the last @.
_LOGIN = re.compile(rf"(?i)({_SCHEME})[^\s/:]*:\S*@")
# One with a space runs past the word's end. A port that a path follows is no password.
_SPACED_LOGIN = re.compile(rf"(?i)({_SCHEME})[^\n/:]*:(?!\d+/)(?:(?!://).)*@(?=[^\s,])")
_BARE_LOGIN = re.compile(r"^[^\s/\\:]{2,}:[^/\\\s]\S*@")
_URL = re.compile(r"(?<!\S)(?=\S*(?:://|\?|\d\.\d+(?::\d+)?/))\S+")
# Cameras also take a password in the query, or in the path as `user=a_password=b_channel=1`.
_PARAMETER = re.compile(
    r"(?i)((?:pass(?:word|wd|code)?|ps?wd?|loginpas|token|auth|key|secret|[?&]p)=)[^&\s]*"
)


def redact(text: str) -> str:
    """A source or a message, without the logins and passwords of the URLs in it."""
    if "@" in text:
        text = _BARE_LOGIN.sub("", _LOGIN.sub(r"\1", _SPACED_LOGIN.sub(r"\1", text)))
    return _URL.sub(lambda url: _PARAMETER.sub(r"\1***", url[0]), text)
