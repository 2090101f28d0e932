"""One run of one notebook: its parameters, and what it draws, tabulates and checks."""

import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from fishcore import folders, results
from fishcore.data import Fit
from fishcore.errors import ConvergenceError, InputError, unknown_name
from fishcore.numerics.parameters import Parameters
from fishcore.papers import load_paper
from fishcore.papers.inputs import Inputs, Outputs, inputs_of
from fishcore.report import saving, sentences, widgets
from fishcore.report.claims import Finding, Ledger, significant
from fishcore.report.figures import IMAGE_FORMATS, picture, plotted_numbers, render
from fishcore.report.fits import belief_axes, estimates_table, fit_axes, history_axes
from fishcore.report.history import declared_and_injected
from fishcore.report.plots import figure_of, new_axes, note, plain
from fishcore.report.sentences import about, say
from fishcore.report.tables import Specs, as_csv, as_latex, in_full, show_table

ModelT = TypeVar("ModelT", bound=Parameters)

_FILE_UNIT = "file's units"
_UNRELIABLE = "Illustration only: the data do not identify the model"
# A simulation is at odds with a solver if it is off by this many standard errors and by this share.
_MOST_ERRORS, _MOST_SHARE = 5, 0.02


def start(paper: str, namespace: MutableMapping[str, Any]) -> "Run":
    """Check a notebook's parameters, found in its `globals()`, and begin its run.

    Values that arrived as text, as many do from papermill, are put back with their proper types.

    Args:
        paper: The key of the paper, such as "conrad1990".
        namespace: The notebook's `globals()`.
    """
    declared, injected = declared_and_injected(namespace)
    inputs = inputs_of(paper).with_own(declared)
    names = [*inputs.describe(), *injected]
    values = inputs.check({name: namespace[name] for name in names if name in namespace})
    namespace.update(values)
    run = Run(paper, values, given={*injected, *inputs.changed(values)}, _inputs=inputs)
    for name in ("priors", "index_file"):
        if values.get(name) and not values["data_file"]:
            run.doubt(f"{name} has no effect, because there is nothing to fit: set data_file.")
    return run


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
        self._unidentified = False
        self._ledger = Ledger(self._paper)
        self._files: dict[str, bytes] = {}
        self._figures: dict[str, str] = {}
        self._tables: dict[str, str] = {}
        self._results: dict[str, float] = {}
        self._variations: dict[str, str] = {}
        if values["output_dir"]:
            folders.refuse_figures(Path(values["output_dir"]), self._inputs.changed(values))

    @property
    def at_paper_parameters(self) -> bool:
        """Whether nothing is changed but numerical settings, such as a grid or a seed."""
        return self._inputs.is_the_papers_problem(self._values)

    @property
    def constants(self) -> dict[str, Any]:
        """Values that the paper's file holds for its notebook, such as the cases it runs."""
        return self._paper.constants

    @property
    def given(self) -> dict[str, Any]:
        """The parameters that the user set, which no fit may change."""
        return {name: self._values[name] for name in self._given}

    @property
    def unit(self) -> str:
        """The name of the unit of stock: the one given, that of `data_file`, or the paper's."""
        return self._values.get("stock_unit", "")

    def adopt(self, fit: Fit) -> None:
        """Show a fit, and take its values for every parameter that was not given.

        Args:
            fit: What a function of `fishcore.data` returned.
        """
        for paragraph in fit.notes:
            say(paragraph)
        self._doubts, self._unidentified = list(fit.doubts), bool(fit.doubts)
        if "stock_unit" in self._values:
            self.derive(stock_unit=fit.unit or "file units")
        self.table("extra_estimates", estimates_table(fit), "Parameters fitted to your data.")
        self.figure("extra_fit", fit_axes(fit), "The fit to your data, and its residuals.")
        if fit.history is not None:
            caption = "The stock fitted to your data, with its 95% interval."
            self.figure("extra_history", history_axes(fit.history), caption)
        if fit.prior_draws is not None and fit.draws is not None:
            caption = (
                "How likely each value was before your data (the prior) and after them (the"
                " posterior). Where the two curves agree, the data have added nothing."
            )
            self.figure("extra_priors", belief_axes(fit.prior_draws, fit.draws[1:]), caption)
        for caution in fit.cautions:
            self.doubt(caution)
        fitted = {name: value for name, value in fit.parameters.items() if name not in self._given}
        try:
            self._values = self._inputs.check(self._values | fitted)
        except InputError as error:
            raise InputError(
                f"the fit to data_file is outside the model ({error}): give that parameter yourself"
            ) from None
        self._fitted = set(fitted)
        if fit.doubts:
            sentences.warn(
                f"no reliable policy follows from these data. {' '.join(fit.doubts)} What follows is"
                " an illustration. Add data, or give those parameters yourself."
            )

    def derive(self, **values: Any) -> tuple[Any, ...]:
        """Set parameters that follow from the fishery, unless they were given. Returns them all.

        Args:
            values: Each parameter's value, in its own unit.
        """
        self._values |= {name: value for name, value in values.items() if name not in self._given}
        return tuple(self._values[name] for name in values)

    def doubt(self, text: str) -> None:
        """Warn that an answer is implausible. `text` gives the likely cause and what to set."""
        if text not in self._doubts:
            self._doubts.append(text)
        sentences.warn(text)

    def confirm(
        self, what: str, computed: float, simulated: tuple[float, float], remedy: str
    ) -> None:
        """Hold a solver's number against a simulated mean and its error, and doubt it if they part.

        Args:
            what: The name of the number, to begin a sentence.
            computed: The solver's number.
            simulated: The simulated mean and its standard error, in the same unit.
            remedy: What to set if they part.
        """
        mean, error = simulated
        spread = f" ± {about(float(f'{error:.1g}'))}" if error > 1e-5 * abs(mean) else ""
        sampled = about(mean) + spread
        both = f"{what} is {about(computed)} by the solver and {sampled} in a simulation"
        if abs(computed - mean) > max(_MOST_ERRORS * error, _MOST_SHARE * abs(computed)):
            self.doubt(f"{both}, so one of them is too coarse for this fishery: {remedy}.")
        else:
            wide = abs(computed - mean) > 2 * error > 2e-9 * abs(mean)
            gap = f"The gap of {abs(mean / (computed or 1) - 1):.1%} is too small to raise a doubt."
            say(f"{both} that uses no grid.", gap * bool(wide))

    @contextmanager
    def side_case(self, *figures: str, table: str = "") -> Iterator[None]:
        """Guard work on a variation that we chose, so that it cannot end a run on another fishery.

        If it fails, each of the `figures` and the `table` that it has not made says so instead.
        """
        with self._excused() as failures:
            yield
        for error in failures:
            known = isinstance(error, InputError | ConvergenceError)
            reason = str(error) if known else "it has no meaning at these parameters"
            text = f"This variation of your fishery could not be computed: {reason}."
            missing = [name for name in figures if name not in self._figures]
            for name in missing:
                ax = new_axes(figsize=(6.6, 1.6))
                ax.set_axis_off()
                note(ax, text)
                self.figure(name, ax, text, data=pd.DataFrame({"note": [text]}))
            if table and table not in self._tables:
                self.table(table, pd.DataFrame({"note": [text]}), "Not computed.")
            elif not missing:
                say(text)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Guard the judging of claims, which another fishery may give nothing to compute from."""
        with self._excused():
            yield

    def model(self, kind: type[ModelT]) -> ModelT:
        """The `Model`, of the class `kind`, that the notebook's parameters describe."""
        (group,) = (group for group in self._inputs.groups if group.kind is kind)
        return cast(ModelT, group.build(self._values))

    def sliders(
        self, draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]
    ) -> None:
        """`report.sliders`, with the user's units on the axes and beside each slider.

        Args:
            draw: Takes a model, and returns a figure, an axes or an array of axes.
            model: Holds the starting values.
            **ranges: As for `report.sliders`.
        """

        def labelled(*model: Parameters, **values: Any) -> Figure:
            return self._with_own_unit(figure_of(draw(*model, **values)))

        widgets.show_sliders(labelled, model, ranges, self._in_own_units)

    def show_parameters(self, kind: type[Parameters] | None = None) -> None:
        """Tabulate the parameters of every model, or of one `kind`, with the source of each value."""
        described = self._inputs.describe()
        first = next(group for group in self._inputs.groups if group.module)
        groups = [g for g in self._inputs.groups if g.module and kind in (None, g.kind)]
        # A notebook's second model is another stock, which has a unit of stock of its own.
        stock_units = [f"{g.name}_unit" if g is not first else "stock_unit" for g in groups]
        untouched = first not in groups and set(self._inputs.changed(self._values)).isdisjoint(
            [*stock_units, *(name for group in groups for name in group.fields)]
        )
        rows = [
            {
                "Parameter": name,
                "Symbol": described[name]["symbol"],
                "Meaning": described[name]["meaning"],
                "Value": in_full(self._values[name]),
                "Unit": self._in_own_units(described[name]["unit"], stock_unit),
                "Source": self._source(name, described[name]["assumed"]),
            }
            for group, stock_unit in zip(groups, stock_units, strict=True)
            for name in group.fields
        ]
        show_table(pd.DataFrame(rows), "These values are the paper's." * untouched)
        if self._fitted and any(row["Source"] in ("paper", "assumed") for row in rows):
            say(
                "Your data say nothing about the values whose source is 'paper' or 'assumed'. They are",
                "still the paper's numbers, so set any that do not suit your fishery and its units.",
            )

    def printed(self, name: str) -> Any:
        """The printed table (a DataFrame) or number called `name`. For comparison only."""
        if name in self._paper.tables:
            table = self._paper.tables[name]
            return pd.DataFrame.from_dict(table.rows, orient="index", columns=table.columns)
        if name not in self._paper.claims:
            raise unknown_name("printed value", name, [*self._paper.tables, *self._paper.claims])
        return self._paper.claims[name].printed

    def agrees(self, claim_id: str, computed: float) -> bool:
        """Whether the number `computed` would match `claim_id`, without putting it on record."""
        return self._paper.all_claims[claim_id].agrees_with(computed)

    def figure(
        self, name: str, drawing: Any, caption: str, data: pd.DataFrame | None = None
    ) -> None:
        """Show and keep a figure. Its CSV holds its lines and markers, or `data` if given.

        The paper's unit of stock, in brackets on an axis, gives way to the user's.

        Args:
            name: The stem of its files, such as "fig01".
            drawing: A figure, an axes or an array of axes.
            caption: Plain text, which is also the alt text.
            data: The numbers behind a drawing that has no lines, such as a map.
        """
        figure = self._with_own_unit(figure_of(drawing))
        if self._unidentified:
            figure.suptitle(_UNRELIABLE, color="#B00020", fontsize=10, weight="bold")
        self._files[f"{name}.csv"] = as_csv(plotted_numbers(figure) if data is None else data)
        for kind in IMAGE_FORMATS:
            if kind == "png" or kind in self._values["formats"]:
                self._files[f"{name}.{kind}"] = render(figure, kind)
        self._figures[name] = caption
        image = picture(self._files[f"{name}.png"], caption)
        display(image["data"], metadata=image["metadata"], raw=True)
        sentences.caption(caption)

    def table(self, name: str, table: pd.DataFrame, caption: str, specs: Specs = "") -> None:
        """Show a table rounded to `specs`, and keep it at full precision.

        Args:
            name: The stem of its files, such as "table01".
            table: The index is kept unless it only counts the rows.
            caption: Plain text.
            specs: A format such as ".2f", for all columns or by column.
        """
        caption = f"{caption} {_UNRELIABLE}." if self._unidentified else caption
        self._files[f"{name}.csv"] = as_csv(table)
        if "tex" in self._values["formats"]:
            self._files[f"{name}.tex"] = as_latex(table, caption, specs)
        self._tables[name] = caption
        show_table(table, caption, specs)

    def record(self, **numbers: float) -> None:
        """Keep named `numbers` for `results.json`. One that does not exist (NaN) is left out."""
        for name, number in numbers.items():
            self._results.pop(name, None)
            if (value := significant(number)) is not None:
                self._results[name] = value

    def record_variation(self, whose: str, /, **numbers: float) -> None:
        """Keep `numbers` that belong to a variation of the fishery given. `whose` says which."""
        self.record(**numbers)
        self._variations |= dict.fromkeys(numbers, whose)

    def check(self, **findings: Finding) -> None:
        """Judge `findings` by claim id: each is a number, or `(holds, evidence)` for a statement.

        `holds` may list the outcomes of several fair readings, with ours first.
        """
        for claim_id, finding in findings.items():
            self._ledger.judge(claim_id, finding, self.at_paper_parameters)
        if self.at_paper_parameters:
            show_table(self._ledger.side_by_side(findings))

    def check_table(self, name: str, computed: pd.DataFrame) -> None:
        """Judge every printed cell of a table against the same row and column of `computed`.

        Args:
            name: The table's name in the paper's file.
            computed: Our numbers, with its labels and in its units.
        """
        table, labelled = self._paper.tables[name], computed.rename(index=str, columns=str)
        ids = []
        for row, column, _ in table.cells():
            ids.append(f"{name}/{row}/{column}")
            present = row in labelled.index and column in labelled.columns
            value = labelled.loc[row, column] if present else float("nan")
            self._ledger.judge(ids[-1], value, self.at_paper_parameters)
        if self.at_paper_parameters:
            matches = sum(self._ledger.records[cell]["verdict"] == "matches" for cell in ids)
            say(f"Printed cells of {table.where}: {matches} of {len(ids)} match.")

    def scorecard(self) -> None:
        """Count the verdicts by kind, and list the differences and the fragile verdicts."""
        if not self.at_paper_parameters:
            say("No claim is judged, because the parameters are not the paper's.")
            return
        card = self._paper.scorecard(self._ledger.records.values())
        show_table(pd.DataFrame([card]), "Claims that match, and how many verdicts are fragile")
        if (differences := self._ledger.differences()) is not None:
            show_table(differences, "Where the paper and the computation differ")
        if (fragile := self._ledger.fragile()) is not None:
            show_table(
                fragile, "Verdicts that turn on a seed, a grid, an assumption or a changed reading"
            )

    def save(self, *, brief: bool = False) -> None:
        """Write every output, or none if a verdict has changed at the default parameters.

        Args:
            brief: The notebook stops at its answer. The results say so, and hold no claims.
        """
        summary = self._summary()
        if brief:
            summary["brief"], summary["claims"] = True, []
        elif not self._inputs.changed(self._values):
            self._ledger.require_expected_verdicts()
        elif not self.at_paper_parameters:
            for claim_id in self._paper.all_claims:
                if claim_id not in self._ledger.records:
                    self._ledger.judge(claim_id, None, applicable=False)
            summary = self._summary()
        files = self._files | {results.FILE_NAME: results.encode(summary)}
        folder = saving.save(self._paper.key, files, self._values)
        counts = f"{len(self._figures)} figures, {len(self._tables)} tables"
        print(f"Saved {counts} and {results.FILE_NAME}{f' in {folder}' if folder else ''}.")
        if "html" in self._values["formats"] and folder:
            print("A notebook cannot export itself: for a page, use `fishcore run --format html`.")

    @contextmanager
    def _excused(self) -> Iterator[list[Exception]]:
        """Collect a failure, except in the paper's own problem, where it can only be our bug."""
        failures: list[Exception] = []
        try:
            with np.errstate(**({} if self.at_paper_parameters else {"all": "ignore"})):  # type: ignore[arg-type]
                yield failures
        except Exception as error:
            if self.at_paper_parameters:
                raise
            failures.append(error)

    def _with_own_unit(self, figure: Figure) -> Figure:
        usual = self._paper.settings.get("stock_unit")
        for label in (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            for unit in (_FILE_UNIT, usual.default) if usual else ():
                label.set_text(label.get_text().replace(f"({unit})", f"({plain(self.unit)})"))
        return figure

    def _in_own_units(self, unit: str, stock_unit: str = "stock_unit") -> str:
        for name in (stock_unit, "money_unit"):
            if name in self._paper.settings:
                usual = re.escape(str(self._paper.settings[name].default))
                unit = self._values[name].join(re.split(rf"(?<![^ /]){usual}(?![^/])", unit))
        return unit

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
            results={} if self._unidentified else self._results,
            variations=self._variations,
            fitted=sorted(self._fitted),
            doubts=self._doubts,
            claims=list(self._ledger.records.values()),
            figures=self._figures,
            tables=self._tables,
        )
