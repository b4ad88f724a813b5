"""Standard error: warnings, and progress once work has gone on long enough to wonder about."""

import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from pyanray._types import Progress

_DELAY = 1.0  # s


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Progress]:
    on_terminal = sys.stderr.isatty()
    # One bar serves every task, so that many short ones add up to the delay.
    with tqdm(
        bar_format="{desc} [{elapsed}]",
        delay=_DELAY,
        mininterval=0.1 if on_terminal else 2.0,
        miniters=0,
        leave=not on_terminal,
        disable=quiet,
    ) as bar:

        def show(task: str, done: int, total: int | None) -> None:
            count = f"{done:,}" if total is None else f"{done:,} of {total:,}"
            bar.set_description_str(f"{task}: {count}", refresh=False)
            bar.update()

        yield show


def warn(text: str) -> None:
    print(textwrap.fill(f"warning: {text}", 100, subsequent_indent="  "), file=sys.stderr)
