"""Progress bars that suit a terminal and a log file alike."""

import sys
from typing import Any

from tqdm import tqdm

_LOG_SECONDS = 60  # between updates in a file, which keeps every one


def progress_bar(**options: Any) -> tqdm:
    if sys.stderr is not None and not sys.stderr.isatty():
        options |= {"mininterval": _LOG_SECONDS, "maxinterval": _LOG_SECONDS}
    return tqdm(**options)
