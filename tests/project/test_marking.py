"""A teacher's steps in docs/teaching.md, with the real nbgrader."""

import shutil

import nbformat
import pandas as pd
import pytest

from tests.sandbox import Sandbox, finish

pytestmark = pytest.mark.slow

LESSON = "conrad1990.ipynb"
SUBMISSIONS = {"right": (115, 275_000, 15.4e6), "partly": (115, 250_000, 15.4e6), "empty": ()}
SUBMISSIONS["careless"] = SUBMISSIONS["own-case"] = SUBMISSIONS["right"]


def tampered(text):
    """She edits the parameters, duplicates an answer, deletes a check, and reuses the lesson's names."""
    notebook = nbformat.reads(text.replace("price: float = 110.0", "price: float = 150.0"), 4)
    places = {
        c.metadata.get("nbgrader", {}).get("grade_id"): at for at, c in enumerate(notebook.cells)
    }
    del notebook.cells[places["check-3"]]
    twin = nbformat.from_dict(notebook.cells[places["answer-1"]] | {"id": "twin"})
    hers = nbformat.v4.new_code_cell("model = run = None\nprice = 3")
    notebook.cells[places["answer-1"] : places["answer-1"]] = [hers, twin]
    return nbformat.writes(notebook)


def test_nbgrader_gives_full_partial_and_no_marks(tmp_path):
    project = Sandbox.of_project(tmp_path)
    course = project.work

    def nbgrader(*arguments):
        homes = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA")}
        done = finish(project.start(*arguments, module="nbgrader", cold=True, **homes))
        assert done.returncode == 0, done.stderr

    assert project.run("copy", "answers").returncode == 0
    assert project.run("copy", "class", "--student").returncode == 0
    shutil.copy(course / "answers/examples/nbgrader_config.py", course)
    (course / "source/week2").mkdir(parents=True)
    shutil.copy(course / "answers" / LESSON, course / "source/week2")
    nbgrader("generate_assignment", "week2")

    handed_out = {"nbgrader": course / "release/week2" / LESSON, "ours": course / "class" / LESSON}
    theirs, ours = (nbformat.read(path, 4) for path in handed_out.values())
    assert [cell.source for cell in theirs.cells] == [cell.source for cell in ours.cells]

    for student, answers in SUBMISSIONS.items():
        text = handed_out["ours" if student == "partly" else "nbgrader"].read_text("utf-8")
        for number, answer in enumerate(answers, start=1):
            text = text.replace(f"answer_{number} = None", f"answer_{number} = {answer}")
        if student == "partly":  # Editing a check does not pass it.
            text = text.replace("exercises.check(", "print(")
        if student in ("careless", "own-case"):
            text = tampered(text)
        (folder := course / "submitted" / student / "week2").mkdir(parents=True)
        (folder / LESSON).write_text(text, encoding="utf-8")
    (case := course / "key/own-case/conrad1990").mkdir(parents=True)
    (case / "parameters.yaml").write_text("vessel_cost: 200000.0\n")  # Only answer 2 stays right.
    nbgrader("autograde", "week2")
    nbgrader("export")
    marks = pd.read_csv(course / "grades.csv", index_col="student_id")
    assert marks["score"].to_dict() == {
        "right": 3,
        "partly": 2,
        "empty": 0,
        "careless": 3,
        "own-case": 1,
    }
    assert set(marks["max_score"]) == {3}
