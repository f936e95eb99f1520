"""Edits that are not saved yet, kept on the disk at each step so that they outlive the viewer."""

import hashlib
import json
import os
import secrets
from contextlib import suppress
from pathlib import Path

import platformdirs

from macrovel import InputError, MacrovelError
from macrovel.io import atomic, naming, read_text
from macrovel_viewer.state import State, state_of


class Drafts:
    """The drafts of a result. Each viewer writes its own, since two may have the result open.

    A draft lies in the result's folder or, if that is full or read-only, in the user's own.
    """

    def __init__(self, folder: Path) -> None:
        key = hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]
        self._stems = [folder / "unsaved-edits", platformdirs.user_state_path("macrovel") / key]
        viewer = secrets.token_hex(4)
        self._own = [stem.with_name(f"{stem.name}-{viewer}.json") for stem in self._stems]
        # They are deleted once what they hold is safe elsewhere.
        self._taken: list[Path] = []

    def take_over(self) -> list[tuple[State, State]]:
        """Return the saved and the edited state of each that other viewers have left, by age."""
        for stem in self._stems:
            with suppress(OSError):  # a home folder that cannot be read holds none
                self._taken += stem.parent.glob(f"{stem.name}-*.json")
        self._taken.sort(key=lambda path: path.stat().st_mtime_ns)
        return [_read(path) for path in self._taken]

    def write(self, saved: State, edited: State) -> None:
        """Keep the changes from `saved` to `edited`. Raise if no place takes them."""
        text = json.dumps({"saved": saved._asdict(), "edited": edited._asdict()})
        errors = []
        for path in self._own:
            try:
                with atomic(path) as scratch:
                    scratch.write_text(text, encoding="utf-8")
            except MacrovelError as error:
                errors.append(error)
            else:
                self.delete(but=path)
                return
        raise errors[0]

    def delete(self, but: Path | None = None) -> None:
        """Delete this viewer's draft, and those that it has taken over."""
        for path in (*self._own, *self._taken):
            if path != but:
                with suppress(OSError):
                    path.unlink()
        self._taken = []


def _read(path: Path) -> tuple[State, State]:
    with naming(path):
        try:
            draft = json.loads(read_text(path))
            return state_of(draft["saved"]), state_of(draft["edited"])
        except (json.JSONDecodeError, LookupError, TypeError):
            raise InputError("not a draft of edits; move it away to open the result") from None
