"""The error that a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the data, the config or the command.

    The message names the place, the cause and the remedy. It is shown without a traceback, and
    the command ends with status 2.
    """


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the valid name nearest to `name`, or all of them."""
    names = sorted(valid)
    by_lower = {candidate.lower(): candidate for candidate in names}
    if nearest := get_close_matches(name.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"Choose from: {shown}." if names else "There is none to choose from."
