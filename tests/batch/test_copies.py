import ast
import re

import nbformat

from fishcore.batch.copies import copy_into
from fishcore.batch.solutions import clear_for_a_student
from fishcore.papers import FIRST_LESSON, paper_keys
from tests.lessons import notebook_of
from tests.sandbox import contents

BLANK = r"(answer_\d = None  # .*\n)?# Your answer|\*Write your reasoning here\.\*"


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


def names(cells, use):
    nodes = [node for cell in cells for node in ast.walk(ast.parse(cell.source))]
    found = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, use)}
    return found | {node.arg for node in nodes if isinstance(node, ast.arg) and use is ast.Store}


def test_student_copies_keep_everything_but_the_solutions(tmp_path):
    list(copy_into(tmp_path, student=True))
    for key in (FIRST_LESSON, *paper_keys()):
        whole, copy = (nbformat.read(p, 4) for p in (notebook_of(key), tmp_path / f"{key}.ipynb"))
        nbformat.validate(copy)
        for ours, theirs in zip(whole.cells, copy.cells, strict=True):
            assert theirs.metadata.get("nbgrader") == ours.metadata.get("nbgrader")
            if is_solution(ours):
                assert re.fullmatch(BLANK, theirs.source)
            if "nbgrader" in ours.metadata:
                assert not theirs.get("outputs")
            elif "](" not in ours.source:
                assert theirs == ours
        # Nothing that is left may use a name that a solution sets, or that an answer would overwrite.
        code = [cell for cell in whole.cells if cell.cell_type == "code"]
        first = next(place for place, cell in enumerate(code) if is_solution(cell))
        solutions, later = (
            filter(is_solution, code),
            [c for c in code[first:] if not is_solution(c)],
        )
        needed = names(later, ast.Load) - names(later, ast.Store)
        assert names(solutions, ast.Store) & needed == {"answer_1", "answer_2", "answer_3"}


def test_a_hidden_test_stays_out_of_a_students_copy():
    source = "visible()\n### BEGIN HIDDEN TESTS\nassert answer_1 == 115\n### END HIDDEN TESTS"
    cell = nbformat.v4.new_code_cell(source, metadata={"tags": ["marking"]})
    clear_for_a_student(cell)
    assert cell.source.strip() == "visible()"


def test_every_link_in_a_copy_leads_to_a_file_beside_it(tmp_path):
    texts = [path.read_text(encoding="utf-8") for path, _ in copy_into(tmp_path, student=True)]
    targets = set(re.findall(r"\]\((?!http)([\w./-]+\.(?:md|ipynb))", "".join(texts)))
    assert "glossary.md" in targets
    assert [target for target in targets if not (tmp_path / target).exists()] == []


def test_edited_files_are_kept_and_untouched_ones_replaced(sandbox):
    assert sandbox.run("copy", "class").returncode == 0
    folder = sandbox.work / "class"
    edited = folder / "conrad1990.ipynb"
    edited.write_bytes(edited.read_bytes().replace(b"110", b"120"))
    (folder / "clark1985.ipynb").write_text("not a notebook")
    (folder / "examples/whiting.csv").write_text("mine")
    before = contents(folder)
    done = sandbox.run("copy", "class", "--student")
    after = contents(folder)
    assert done.stdout.count("kept") == 3
    for name in ("conrad1990.ipynb", "clark1985.ipynb", "examples/whiting.csv"):
        assert after[name] == before[name]
    assert b"*Solution" in before["sethi2004.ipynb"]
    assert b"*Solution" not in after["sethi2004.ipynb"]
