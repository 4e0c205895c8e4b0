"""Progress of long jobs, as whole lines, because several jobs share one terminal or log."""

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")
_INTERVAL_S = 10


class _Lines:
    def write(self, text: str) -> None:
        if text.strip():
            print(f"  {text.strip()}", file=sys.stderr, flush=True)

    def flush(self) -> None:
        sys.stderr.flush()


def meter(label: str, iterable: Iterable[Any] | None = None, **options: Any) -> "tqdm[Any]":
    """Return a tqdm meter that stays silent for ten seconds, then prints a line every ten."""
    lines: Any = _Lines()
    return tqdm(
        iterable,
        desc=label,
        file=lines,
        delay=_INTERVAL_S,
        mininterval=_INTERVAL_S,
        maxinterval=float("inf"),
        miniters=1,
        leave=False,
        bar_format="{desc}: {percentage:.0f}% ({n_fmt}/{total_fmt}), {remaining} left",
        **options,
    )


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Yield `items`, showing progress if that takes long."""
    return meter(label, items, total=total)
