from pathlib import Path

import pytest

from fishcore import folders
from fishcore.batch.gallery import write_gallery
from tests.sandbox import contents


def folder_of(path, **files):
    path.mkdir()
    for name, text in files.items():
        (path / name.replace("_", ".")).write_text(text)
    return path


def test_publishing_drops_stale_outputs_and_keeps_the_users_files(tmp_path):
    old = folder_of(tmp_path / "paper", fig01_png="old", fig02_png="stale", notes_txt="mine")
    folders.publish(folder_of(tmp_path / "new", fig01_png="new"), old)
    assert contents(old) == {"fig01.png": b"new", "notes.txt": b"mine"}


def test_interrupt_between_the_renames_restores_the_old_folder(tmp_path, monkeypatch):
    old, new = folder_of(tmp_path / "paper", fig01_png="old"), folder_of(tmp_path / "new")
    rename = Path.rename

    def interrupted(source, target):
        if source == new:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        folders.publish(new, old)
    assert contents(old) == {"fig01.png": b"old"}


def test_kill_between_the_renames_is_repaired_by_the_next_run(tmp_path):
    folder_of(tmp_path / ".paper.previous", notes_txt="mine")
    folders.publish(folder_of(tmp_path / "new", fig01_png="new"), tmp_path / "paper")
    assert contents(tmp_path / "paper") == {"fig01.png": b"new", "notes.txt": b"mine"}


def test_runs_started_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({folders.new_run_folder() for _ in range(5)}) == 5


def test_gallery_spares_a_readme_that_it_did_not_write(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    write_gallery(tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"
