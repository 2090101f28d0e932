"""One run of one notebook: its parameters, and what it draws, tabulates and checks."""

import ast
import os
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd
from IPython.display import display

from fishcore import folders, results
from fishcore.data import Fit
from fishcore.errors import InputError, unknown_name
from fishcore.numerics.parameters import Parameters
from fishcore.papers import load_paper
from fishcore.papers.declared import declared_values
from fishcore.papers.inputs import Inputs, Outputs, files_in, inputs_of
from fishcore.report.claims import Finding, Ledger, significant
from fishcore.report.figures import IMAGE_FORMATS, picture, plotted_numbers, render
from fishcore.report.fits import estimates_table, fit_axes
from fishcore.report.plots import figure_of
from fishcore.report.tables import Specs, as_csv, as_latex, show_table
from fishcore.text import readable

ModelT = TypeVar("ModelT", bound=Parameters)

_OWN_UNIT = "(file's units)"
_UNRELIABLE = "Illustration only: the data do not identify the model"


def start(paper: str, namespace: MutableMapping[str, Any]) -> "Run":
    """Check a notebook's parameters, found in its `globals()`, and begin its run.

    Values that arrived as text, as many do from papermill, are put back with their proper types.
    """
    declared, injected = _from_history(namespace)
    inputs = inputs_of(paper).with_own(declared)
    names = [*inputs.describe(), *injected]
    values = inputs.check({name: namespace[name] for name in names if name in namespace})
    namespace.update(values)
    return Run(paper, values, given={*injected, *inputs.changed(values)}, _inputs=inputs)


class Run:
    """Holds every output in memory until `save`, so that a notebook that fails writes nothing."""

    def __init__(
        self,
        paper: str,
        values: Mapping[str, Any],
        given: set[str],
        *,
        _inputs: Inputs | None = None,
    ) -> None:
        self._paper, self._inputs = load_paper(paper), _inputs or inputs_of(paper)
        self._values, self._given = dict(values), given
        self._fitted: set[str] = set()
        self._doubts: list[str] = []
        self._ledger = Ledger(self._paper)
        self._files: dict[str, bytes] = {}
        self._figures: dict[str, str] = {}
        self._tables: dict[str, str] = {}
        self._results: dict[str, float] = {}
        if values["output_dir"]:
            folders.refuse_figures(Path(values["output_dir"]), self._inputs.changed(values))

    @property
    def at_paper_parameters(self) -> bool:
        return self._inputs.is_the_papers_problem(self._values)

    @property
    def constants(self) -> dict[str, Any]:
        """Values that the paper's file holds for its notebook, such as the cases it runs."""
        return self._paper.constants

    @property
    def given(self) -> dict[str, Any]:
        """The parameters that the user set, which no fit may change."""
        return {name: self._values[name] for name in self._given}

    def adopt(self, fit: Fit) -> None:
        """Show a fit, and take its values for every parameter that was not given."""
        print(*fit.notes, sep="\n")
        self._doubts = fit.doubts
        self.table("extra_estimates", estimates_table(fit), "Parameters fitted to your data.")
        self.figure("extra_fit", fit_axes(fit), "The fit to your data, and its residuals.")
        fitted = {name: value for name, value in fit.parameters.items() if name not in self._given}
        try:
            self._values = self._inputs.check(self._values | fitted)
        except InputError as error:
            raise InputError(
                f"the fit to data_file is outside the model ({error}): give that parameter yourself"
            ) from None
        self._fitted = set(fitted)
        if fit.doubts:
            print("NO RELIABLE POLICY FOLLOWS FROM THESE DATA.", *fit.doubts, sep="\n")
            print("What follows is an illustration. Add data, or give those parameters yourself.")

    def model(self, kind: type[ModelT]) -> ModelT:
        """The `Model` that the notebook's parameters describe."""
        (group,) = (group for group in self._inputs.groups if group.kind is kind)
        return cast(ModelT, group.build(self._values))

    def show_parameters(self) -> None:
        """Tabulate the models' parameters, with where each value comes from."""
        about = self._inputs.describe()
        rows = [
            {
                "Parameter": name,
                "Symbol": about[name]["symbol"],
                "Meaning": about[name]["meaning"],
                "Value": readable(self._values[name]),
                "Unit": about[name]["unit"],
                "Source": self._source(name, about[name]["assumed"]),
            }
            for group in self._inputs.groups
            if group.module
            for name in group.fields
        ]
        show_table(pd.DataFrame(rows))
        kept = [row for row in rows if row["Source"] not in ("fitted", "given")]
        if self._values.get("data_file") and kept:
            print(
                "Your data say nothing about these, so they are still the paper's, in its units:",
                ", ".join(f"{r['Parameter']} = {r['Value']} {r['Unit']}".strip() for r in kept)
                + ".",
                "Set any that do not suit your fishery. Where a table or a caption names the paper's"
                " unit of stock, read it as that of your file.",
                sep="\n",
            )

    def printed(self, name: str) -> Any:
        """A printed table as a DataFrame, or a printed number. For comparison and marking only."""
        if name in self._paper.tables:
            table = self._paper.tables[name]
            return pd.DataFrame.from_dict(table.rows, orient="index", columns=table.columns)
        if name not in self._paper.claims:
            raise unknown_name("printed value", name, [*self._paper.tables, *self._paper.claims])
        return self._paper.claims[name].printed

    def agrees(self, claim_id: str, computed: float) -> bool:
        """Whether a number would match a claim, without putting it on the record."""
        return self._paper.all_claims[claim_id].agrees_with(computed)

    def figure(
        self, name: str, drawing: Any, caption: str, data: pd.DataFrame | None = None
    ) -> None:
        """Show and keep a figure. Its CSV holds its lines and markers, or `data` if given."""
        figure = figure_of(drawing)
        if self._values["data_file"] and self._paper.data_unit:
            for label in (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
                label.set_text(label.get_text().replace(f"({self._paper.data_unit})", _OWN_UNIT))
        if self._doubts:
            figure.suptitle(_UNRELIABLE, color="#B00020", fontsize=10, weight="bold")
        self._files[f"{name}.csv"] = as_csv(plotted_numbers(figure) if data is None else data)
        for kind in IMAGE_FORMATS:
            if kind == "png" or kind in self._values["formats"]:
                self._files[f"{name}.{kind}"] = render(figure, kind)
        self._figures[name] = caption
        shown = picture(self._files[f"{name}.png"], caption)
        display(shown["data"], metadata=shown["metadata"], raw=True)
        print(caption)

    def table(self, name: str, table: pd.DataFrame, caption: str, specs: Specs = "") -> None:
        """Show a table rounded to `specs`, and keep it at full precision."""
        caption = f"{caption} {_UNRELIABLE}." if self._doubts else caption
        self._files[f"{name}.csv"] = as_csv(table)
        if "tex" in self._values["formats"]:
            self._files[f"{name}.tex"] = as_latex(table, caption, specs)
        self._tables[name] = caption
        show_table(table, caption, specs)

    def record(self, **numbers: float) -> None:
        """Keep named results for `results.json`. One that does not exist (NaN) is left out."""
        for name, number in numbers.items():
            self._results.pop(name, None)
            if (value := significant(number)) is not None:
                self._results[name] = value

    def check(self, **findings: Finding) -> None:
        """Judge claims by id: each takes a number, or `(holds, evidence)` if it is a statement."""
        for claim_id, finding in findings.items():
            self._ledger.judge(claim_id, finding, self.at_paper_parameters)
        show_table(self._ledger.side_by_side(findings))

    def check_table(self, name: str, computed: pd.DataFrame) -> None:
        """Judge every printed cell of a table against the same row and column of `computed`."""
        table, labelled = self._paper.tables[name], computed.rename(index=str, columns=str)
        ids = []
        for row, column, _ in table.cells():
            ids.append(f"{name}/{row}/{column}")
            present = row in labelled.index and column in labelled.columns
            value = labelled.loc[row, column] if present else float("nan")
            self._ledger.judge(ids[-1], value, self.at_paper_parameters)
        print(f"Printed cells of {table.where}: {self._ledger.summary(ids)}.")

    def scorecard(self) -> None:
        """Count the verdicts, and list each difference with its reason."""
        print(f"Printed numbers and statements: {self._ledger.summary(self._ledger.records)}.")
        if (differences := self._ledger.differences()) is not None:
            show_table(differences, "Where the paper and the computation differ")

    def save(self) -> None:
        """Write every output, or none if a verdict has changed at the default parameters."""
        if not self._inputs.changed(self._values):
            self._ledger.require_expected_verdicts()
        files = self._files | {results.FILE_NAME: results.encode(self._summary())}
        if staging := os.environ.get(folders.STAGING_VARIABLE):
            _write_all(files, Path(staging, self._paper.key))
            place = ""
        else:
            place = f" in {self._publish(files)}"
        counts = f"{len(self._figures)} figures, {len(self._tables)} tables"
        print(f"Saved {counts} and {results.FILE_NAME}{place}.")
        if "html" in self._values["formats"] and not staging:
            print("A notebook cannot export itself: for a page, use `fishcore run --format html`.")

    def _publish(self, files: Mapping[str, bytes]) -> Path:
        parent = Path(self._values["output_dir"] or folders.new_run_folder()).expanduser()
        destination = parent / self._paper.key
        # The executed notebook of an earlier run may be the one that is running now.
        in_use = [*files_in(self._values).values(), destination / f"{self._paper.key}.ipynb"]
        with folders.scratch_in(parent) as scratch:
            _write_all(files, scratch)
            for note in folders.publish(scratch, destination, spare=in_use):
                print(note)
        return destination

    def _source(self, name: str, assumed: bool) -> str:
        if name in self._fitted:
            return "fitted"
        if name in self._given:
            return "given"
        return "assumed" if assumed else "paper"

    def _summary(self) -> results.Results:
        used = {name: v for name, v in self._values.items() if name not in Outputs.model_fields}
        return results.Results(
            format=results.FORMAT,
            paper=self._paper.key,
            parameters=used,
            results={} if self._doubts else self._results,
            fitted=sorted(self._fitted),
            doubts=self._doubts,
            claims=list(self._ledger.records.values()),
            figures=self._figures,
            tables=self._tables,
        )


def _write_all(files: Mapping[str, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        folders.write_named(folder / name, content)


def _from_history(namespace: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values that the parameters cell declares, and the names that papermill set.

    papermill only warns of a misspelt name, and a value alone cannot tell a default from the same
    value given on purpose, so both are read from the kernel's history.
    """
    declared: dict[str, Any] = {}
    names: list[str] = []
    for cell in namespace.get("In", []):
        with suppress(SyntaxError):
            if cell.startswith("# Parameters\n") and "output_dir: str" not in cell:
                assigned = [node for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
                names = [ast.unparse(node.targets[0]) for node in assigned]
            elif "output_dir: str" in cell:
                # Running the parameters cell again undoes an earlier injection.
                declared, names = declared_values(cell), []
    return declared, names
