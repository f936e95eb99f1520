"""A run again with the edits, in a process of its own, so that the page stays alive."""

import json
import re
import signal
import subprocess
import sys
import threading
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import macrovel
from macrovel import MacrovelError
from macrovel.cli import printable
from macrovel.io import naming, read_text

_MARK = "macrovel-progress "
_PROGRAM = [sys.executable, "-P", "-m", __name__]


def next_folder(folder: Path) -> Path:
    """Return the first of ``NAME-2``, ``NAME-3`` and so on that is free for a run from `folder`.

    That of such a run which was cut short is free, and holds its finished stages.
    """
    numbered = re.fullmatch(r"(.+)-(\d{1,2})", folder.name)
    stem, first = (numbered[1], int(numbered[2]) + 1) if numbered else (folder.name, 2)
    names = (folder.with_name(f"{stem}-{number}") for number in count(first))
    return next(own for own in names if not own.exists() or _was_begun_from(own, folder))


def _mark(out: Path, folder: Path) -> Path:
    """Return the file that says where a run came from. It goes with the run's checkpoints."""
    return out / ".unfinished" / f"viewed-{folder.name[:100]}"


def _was_begun_from(out: Path, folder: Path) -> bool:
    return _mark(out, folder).exists() and not (out / "run.json").exists()


class Rerun:
    """``macrovel repeat FOLDER --config EDITS --out OUT``, with its progress.

    A run that writes its result has succeeded, whatever its verdict.
    """

    def __init__(self, folder: Path, edits: Path, out: Path) -> None:
        self.folder, self.out = folder, out
        self.error, self.stopped = "", False
        self.stage, self.done, self.total = "Reading and processing", 0, 0
        with suppress(OSError):  # the run itself then says why the folder cannot be written
            _mark(out, folder).parent.mkdir(parents=True, exist_ok=True)
            _mark(out, folder).touch()
        self._process = subprocess.Popen(
            [*_PROGRAM, folder, edits, out],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def running(self) -> bool:
        """Whether it has not ended yet. After that, `error` is empty if it has succeeded."""
        return self._listener.is_alive()

    def stop(self) -> None:
        """End the run, which keeps its finished stages. A second call waits for no clearing up."""
        if self.stopped:
            self._process.kill()
        else:
            self._process.terminate()
        self.stopped = True

    def _listen(self) -> None:
        last = ""
        with self._process as process:
            for line in process.stdout or ():
                if line.startswith(_MARK):
                    self.stage, self.done, self.total = json.loads(line.removeprefix(_MARK))
                else:
                    last = line.strip() or last
        if not (self.out / "run.json").is_file():
            died = f"it ended with the code {process.returncode}"
            self.error = last.rstrip(".") if process.returncode > 0 and last else died


@contextmanager
def _progress(stage: str, total: int) -> Iterator[Callable[[], None]]:
    steps = count()

    def advance() -> None:
        sys.stdout.write(f"\n{_MARK}{json.dumps([stage, next(steps), int(total)])}\n")
        sys.stdout.flush()

    advance()
    yield advance


def _main(folder: str, edits: str, out: str) -> None:
    # As on the command line, a signal unwinds the run, so that its scratch files go.
    for number in [signal.SIGTERM] if sys.platform == "win32" else [signal.SIGTERM, signal.SIGHUP]:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: sys.exit("it was ended by a signal"))
    try:
        with naming(edits):
            options = tomllib.loads(read_text(Path(edits)))
        macrovel.repeat(folder, out, options=options, progress=_progress)
    except MacrovelError as error:
        sentences = [str(error).rstrip(".") + ".", *getattr(error, "__notes__", ())]
        sys.exit(printable(" ".join(sentences)))


if __name__ == "__main__":
    _main(*sys.argv[1:])
