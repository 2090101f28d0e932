import errno
import shutil
from pathlib import Path

import pytest

from fishcore import InputError, folders
from fishcore.batch.gallery import write_gallery
from tests.sandbox import ROOT, contents


def folder_of(path, **files):
    path.mkdir()
    for name, text in files.items():
        (path / name.replace("_", ".")).write_text(text)
    return path


def visible(folder):
    return {name: content for name, content in contents(folder).items() if ".fishcore" not in name}


def published(tmp_path, **files):
    named = {name.replace("_", "."): text.encode() for name, text in files.items()}
    return folders.publish(named, tmp_path / "paper")


def test_publishing_drops_stale_outputs_and_never_touches_the_users_files(tmp_path):
    published(tmp_path, fig01_png="old", fig02_png="stale")
    mine = tmp_path / "paper/fig11.svg"
    mine.write_text("mine")
    inode = mine.stat().st_ino
    assert published(tmp_path, fig01_png="new") == []
    assert visible(tmp_path / "paper") == {"fig01.png": b"new", "fig11.svg": b"mine"}
    assert mine.stat().st_ino == inode


def test_an_edited_output_is_kept_beside_the_new_one(tmp_path):
    published(tmp_path, table01_csv="old", table02_csv="old")
    for text in ("first", "second"):
        for name in ("table01.csv", "table02.csv"):
            (tmp_path / "paper" / name).write_text(text)
        (note,) = published(tmp_path, table01_csv="new")
    assert note.endswith("kept as table01.edited-2.csv")
    assert visible(tmp_path / "paper") == {
        "table01.csv": b"new",
        "table01.edited.csv": b"first",
        "table01.edited-2.csv": b"second",
        "table02.csv": b"second",
    }


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, lambda path: path.symlink_to("gone")])
def test_something_in_the_way_is_named_and_the_run_is_kept(tmp_path, make):
    published(tmp_path, fig01_png="old")
    make(tmp_path / "paper/fig02.png")
    with pytest.raises(InputError, match=r"fig02\.png' is yours.*paper\.unpublished"):
        published(tmp_path, fig01_png="new", fig02_png="new")
    assert (tmp_path / "paper/fig01.png").read_text() == "old"
    assert visible(tmp_path / "paper.unpublished") == {"fig01.png": b"new", "fig02.png": b"new"}


def test_an_output_that_the_run_read_is_not_removed(tmp_path):
    published(tmp_path, extra_fit_csv="data")
    data = tmp_path / "paper/extra.fit.csv"
    folders.publish({"fig01.png": b"new"}, tmp_path / "paper", spare=[data])
    assert data.read_text() == "data"


@pytest.mark.parametrize("error", [KeyboardInterrupt(), PermissionError(errno.EACCES, "in use")])
@pytest.mark.parametrize("move", range(4))
def test_a_failure_at_any_move_restores_the_old_outputs(tmp_path, monkeypatch, error, move):
    published(tmp_path, fig01_png="old", table01_csv="old")
    rename, moves = Path.rename, iter(range(99))

    def failing(source, target):
        if next(moves) == move:
            raise error
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises((KeyboardInterrupt, OSError)) as caught:
        published(tmp_path, fig01_png="new", table01_csv="new")
    assert visible(tmp_path / "paper") == {"fig01.png": b"old", "table01.csv": b"old"}
    if isinstance(error, OSError):
        assert caught.match(r"cannot replace .*01.*in use.*kept in .*paper\.unpublished")
        assert set(visible(tmp_path / "paper.unpublished").values()) == {b"new"}


def test_scratch_is_cleared_only_if_it_is_ours_and_abandoned(tmp_path):
    folder_of(tmp_path / ".unfinished-thesis", chapter_txt="mine")
    with folders.scratch_in(tmp_path) as busy:
        shutil.copytree(busy.parent, tmp_path / ".unfinished-killed")
        with folders.scratch_in(tmp_path):
            assert busy.exists()
    assert [path.name for path in tmp_path.iterdir()] == [".unfinished-thesis"]


def test_only_the_papers_own_figures_folder_is_reserved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder_of(tmp_path / "figures", thesis_png="mine")
    folders.refuse_figures(Path("figures/fish"), ["price"])
    (tmp_path / "figures/thesis.png").rename(tmp_path / "figures/README.md")
    folder_of(tmp_path / "figures/harvest_rules", results_json="{}")
    with pytest.raises(InputError, match="price is changed"):
        folders.refuse_figures(Path("figures/fish"), ["price"])


def test_runs_started_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({folders.new_run_folder() for _ in range(5)}) == 5


def test_gallery_spares_a_readme_that_it_did_not_write(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    write_gallery(tmp_path)
    assert (tmp_path / "README.md").read_text() == "mine"


def test_a_clones_figures_are_ours_to_replace_and_take_no_other_parameters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders.refuse_foreign(ROOT / "figures", ["README.md"])
    with pytest.raises(InputError, match="kept for the papers' parameters"):
        folders.refuse_figures(ROOT / "figures", ["price"])
