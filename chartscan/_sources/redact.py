"""Keeps passwords out of names, messages and logs."""

import re

HIDDEN = "***"

# Up to the last @, since people paste passwords that hold @, / or # unescaped.
_LOGIN = re.compile(r"(?i)(\b[a-z][a-z0-9+.-]{1,15}:/{1,2})[^\s/:]*:\S*@")
# Cameras also take a password in the query, or in the path as `user=a_password=b_channel=1`.
_PARAMETER = re.compile(
    r"(?i)((?:password|passwd|pass|pwd|pw|loginpas|token|auth|key|secret|[?&]p)=)[^&\s]*"
)
_SPACED_LOGIN = re.compile(r"(?is)^(\s*[a-z][a-z0-9+.-]{1,15}://).*@")
_BARE_LOGIN = re.compile(r"^[^\s/\\:]{2,}:[^/\\]\S*@")


def redact(text: str) -> str:
    """A source or a message, without the logins and passwords of the URLs in it."""
    text = _LOGIN.sub(r"\1", text)
    text = _BARE_LOGIN.sub("", text)
    if (login := _SPACED_LOGIN.match(text)) and ":" in login[0][len(login[1]) :]:
        text = login[1] + text[login.end() :]
    if "/" not in text:
        return text
    return re.sub(r"\S*/\S*[?&]\S*|\S*://\S*", lambda url: _hide_parameters(url[0]), text)


def _hide_parameters(url: str) -> str:
    return _PARAMETER.sub(rf"\1{HIDDEN}", url)
