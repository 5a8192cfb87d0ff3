"""What to say of a word that is none of the known ones."""

import difflib
from collections.abc import Iterable


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known word, or else `otherwise`, or else all of them."""
    choices = list(known)
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    if near:
        return f"Did you mean {near[0]!r}?"
    return otherwise or f"Choose from {', '.join(choices)}."
