"""The viewer's edits on the disk: beside hand edits, other viewers and a full disk."""

import errno
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest

from macrovel import InputError

pytest.importorskip("tomlkit", reason="the viewer needs the extra 'view'")

from macrovel_viewer.edits import Edits
from macrovel_viewer.state import outline

TRIANGLE = ((0, 0), (9, 0), (0, 0.5))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_state_path", lambda name: tmp_path / "state")
    (tmp_path / "result").mkdir()
    return tmp_path / "result"


def breaks(edits):
    return sorted(edits.state.first_breaks)


def test_saving_keeps_what_was_changed_by_hand(folder):
    head = "[selection]\nfirst_breaks = [\n  [0, 10, 0.1],  # checked\n"
    (folder / "edits.toml").write_text(head + "  [0, 20, 0.2],\n  [0, 30, 0.3],\n]\n")
    edits = Edits(folder, {})
    edits.set_first_break((0, 50, 0.5))
    edits.set_first_break(None, [(0, 30, 0.3)])
    edits.path.write_text(head + "  [0, 30, 0.3],\n  [0, 40, 0.4],  # mine\n]\n")
    edits.save()
    text = edits.path.read_text()
    wanted = [[0, 10, 0.1], [0, 40, 0.4], [0, 50, 0.5]]
    assert tomllib.loads(text)["selection"] == {"first_breaks": wanted, "polygons": []}
    assert "[0, 10, 0.1],  # checked" in text
    assert "[0, 40, 0.4],  # mine" in text
    edits.undo()
    edits.undo()
    assert breaks(edits) == [(0, 10, 0.1), (0, 30, 0.3), (0, 40, 0.4)]


def test_the_later_of_two_times_counts_and_undo_has_the_other(folder):
    edits = Edits(folder, {})
    edits.set_first_break((0, 10, 0.1))
    edits.path.write_text("[selection]\nfirst_breaks = [[0, 10, 0.15]]\n")
    assert edits.follow_file()
    assert (breaks(edits), edits.unsaved) == ([(0, 10, 0.15)], False)
    edits.undo()
    assert (breaks(edits), edits.unsaved) == ([(0, 10, 0.1)], True)


def test_a_broken_or_deleted_file_costs_no_edit(folder):
    edits = Edits(folder, {})
    edits.set_polygons((TRIANGLE,))
    edits.save()
    edits.path.write_text("[selection\n")
    with pytest.raises(InputError, match="not valid TOML"):
        edits.save()
    assert edits.path.read_text() == "[selection\n"
    edits.path.unlink()
    edits.follow_file()
    assert Edits(folder, {}).state.polygons == (TRIANGLE,)


def test_unsaved_edits_of_two_viewers_return_beside_a_later_hand_edit(folder):
    selection = {"first_breaks": [[0, 5, 0.05]]}
    one, other = Edits(folder, selection), Edits(folder, selection)
    one.set_first_break((0, 10, 0.1), [(0, 5, 0.05)])
    other.set_polygons((TRIANGLE,))
    one.path.write_text("[selection]\nfirst_breaks = [[0, 5, 0.05], [0, 20, 0.2]]\n")
    later = Edits(folder, selection)
    assert later.recovered
    assert (later.state.polygons, breaks(later)) == ((TRIANGLE,), [(0, 10, 0.1), (0, 20, 0.2)])
    later.undo()
    assert breaks(later) == [(0, 5, 0.05), (0, 20, 0.2)]
    assert list(folder.iterdir()) == [one.path]


def test_edits_outlive_a_full_disk_and_leave_nothing_elsewhere(folder, tmp_path, monkeypatch):
    def full(path, *_, write=Path.write_text, **more):
        if folder in path.parents:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, *_, **more)

    edits = Edits(folder, {})
    edits.set_first_break((0, 10, 0.1))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", full)
        edits.set_first_break((0, 20, 0.2))
    assert not edits.fault
    assert len(list(tmp_path.glob("state/*"))) == 1
    assert breaks(Edits(folder, {})) == [(0, 10, 0.1), (0, 20, 0.2)]
    assert not list(tmp_path.glob("state/*"))


def test_a_damaged_draft_is_named_and_left(folder):
    (draft := folder / "unsaved-edits-0.json").write_text("{}")
    with pytest.raises(InputError, match=r"unsaved-edits-0\.json: not a draft"):
        Edits(folder, {})
    draft.rename(folder / "kept.json")
    assert not Edits(folder, {}).unsaved


def test_a_lasso_gets_few_corners():
    angle = np.linspace(0, 2 * np.pi, 900)
    corners = np.array(outline(500 + 300 * np.cos(angle), 1 + 0.1 * np.sin(angle)))
    assert 30 < len(corners) < 90
    np.testing.assert_allclose(np.hypot(*((corners - [500, 1]) / [300, 0.1]).T), 1, atol=1e-3)
    assert outline([1, 1, 1, 1], [0, 1, 2, 3]) is None
