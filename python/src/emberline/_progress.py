import contextlib
import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

# A task that ends sooner shows no bar.
_DELAY_SECONDS = 0.3


class Progress(NamedTuple):
    """How far a task, such as "etl" or "train", has got. `total` is None where the end is not known."""

    task: str
    done: int
    total: int | None
    unit: str
    detail: str | None


#: True or False for bars or none, None for bars in a terminal or a notebook, or a function to give each `Progress`.
ProgressOption = bool | Callable[[Progress], None] | None


@contextlib.contextmanager
def progress_handler(option: ProgressOption) -> Iterator[Callable[[Progress], None] | None]:
    if option is None:
        option = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
    if not isinstance(option, bool):
        yield option
    elif not option:
        yield None
    else:
        with contextlib.closing(_Bars()) as bars:
            yield bars.show


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


class _Bars:
    """One bar at a time, for the task that is under way."""

    def __init__(self) -> None:
        self._bar: Any = None

    def show(self, progress: Progress) -> None:
        if self._bar is None or (self._bar.desc, self._bar.unit) != (progress.task, f" {progress.unit}"):
            self.close()
            has_widgets = _in_notebook() and importlib.util.find_spec("ipywidgets") is not None
            self._bar = importlib.import_module("tqdm.notebook" if has_widgets else "tqdm").tqdm(
                desc=progress.task, total=progress.total, unit=f" {progress.unit}", leave=False, delay=_DELAY_SECONDS
            )
        self._bar.total = progress.total
        self._bar.set_postfix_str(progress.detail or "", refresh=False)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
