"""One run of one notebook: its parameters and fit, what it shows and finds, and its saving."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from fishcore import exercises, folders, plain_yaml, results
from fishcore.data import Fit
from fishcore.data.by_model import FITS
from fishcore.errors import ConvergenceError, InputError, UnknownName, unknown_name
from fishcore.numerics.parameters import Parameters
from fishcore.papers import load_paper
from fishcore.papers.catalogue import Result
from fishcore.papers.doubts import DOUBTS, at_odds
from fishcore.papers.inputs import Inputs, Outputs, files_in, inputs_of
from fishcore.papers.judging import Finding, Judge, judge_of
from fishcore.report import saving, sentences, widgets
from fishcore.report.cells import Cells, Namespace, StaleRun, cells_of
from fishcore.report.claims import Ledger, beside_ours, significant
from fishcore.report.figures import explain_flat_panels, image_files, plotted_numbers, show_png
from fishcore.report.fits import show_fit
from fishcore.report.plots import figure_of, new_axes, note, unshown
from fishcore.report.sentences import say
from fishcore.report.style import use_style
from fishcore.report.tables import Specs, as_csv, as_latex, in_full, show_table
from fishcore.report.units import OwnUnits
from fishcore.text import about

ModelT = TypeVar("ModelT", bound=Parameters)
ResultT = TypeVar("ResultT")

_UNRELIABLE = "Illustration only: the data do not identify the model"


def start(paper: str, namespace: Namespace) -> "Run":
    """Check a notebook's parameters, found in its `globals()`, fit any `data_file`, and begin its run.

    The parameters are put back as the run uses them: with their proper types, since papermill may
    pass text, and with the values that the fit gave them.

    Args:
        paper: The key of the paper, such as "conrad1990".
        namespace: The notebook's `globals()`.
    """
    inputs, cells = inputs_of(paper), cells_of(namespace)
    cells.starting(paper)
    declared, injected = cells.declared_and_injected()
    inputs = inputs.with_own(declared)
    names = [*inputs.describe(), *injected]
    values = inputs.check({name: namespace[name] for name in names if name in namespace})
    use_style(files_in(values).get("style_file"))
    run = Run(inputs, values, given={*injected, *inputs.changed(values), *values["hold"]})
    if not run.at_paper_parameters:
        changes = ", ".join(f"{name} = {in_full(values[name])}" for name in inputs.changed(values))
        sentences.notice(
            f"This run has {changes}. The figures and tables follow those values, but the text still"
            " describes the default fishery, and no printed number is judged."
        )
    for name in ("priors", "index_file", "hold"):
        if values.get(name) and not values["data_file"]:
            run.doubt(f"{name} has no effect, because there is nothing to fit: set data_file.")
    if isinstance(rate := values.get("discount_rate"), float) and rate >= 1:
        run.doubt(
            f"discount_rate = {rate:g} means {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}."
        )
    fit = FITS.get(next(iter(load_paper(paper).models), ""))
    if values["data_file"] and fit:
        run.adopt(fit(values, run.given))
    exercises.set_case(paper, run._judge.models[:1], run._values)
    run._cells = cells
    cells.started(run, run._values)
    return run


class Run:
    """What `start` returns. It holds every output until `save`, so a notebook that fails writes nothing.

    Attributes:
        fit: The fit to `data_file`, or None without one.
    """

    def __init__(self, inputs: Inputs, values: Mapping[str, Any], given: set[str]) -> None:
        self._paper, self._inputs = load_paper(inputs.key), inputs
        self._values, self._given = dict(values), given
        self._cells: Cells | None = None
        self.fit: Fit | None = None
        self._fitted: set[str] = set()
        self._unidentified = self._variation_failed = False
        self._copies, self._files = saving.copies_of(files_in(values))
        self._figures: dict[str, str] = {}  # Captions by name, as for tables.
        self._tables: dict[str, str] = {}
        self._doubts: list[str] = []
        self._results: dict[str, float] = {}
        self._ledger = Ledger(self._paper)
        if values["output_dir"]:
            folders.refuse_figures(Path(values["output_dir"]), inputs.changed(values))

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
        """The parameters that the user set or holds, which no fit may change."""
        return {name: self._values[name] for name in self._given}

    @property
    def unit(self) -> str:
        """The name of the unit of stock: the one given, that of `data_file`, or the paper's."""
        return self._values.get("stock_unit", "")

    def derive(self, **values: Any) -> tuple[Any, ...]:
        """Set parameters that follow from the fishery, unless they were given. Returns them all.

        Args:
            values: Each parameter's value, in its own unit.
        """
        self._values |= {name: value for name, value in values.items() if name not in self._given}
        return tuple(self._values[name] for name in values)

    def model(self, kind: type[ModelT]) -> ModelT:
        """The `Model`, of the class `kind`, that the notebook's parameters describe."""
        self._require_current()
        (group,) = (group for group in self._inputs.groups if group.kind is kind)
        return cast(ModelT, group.build(self._values))

    def remember(self, solver: Callable[..., ResultT], **settings: Any) -> Callable[..., ResultT]:
        """`solver` with these `settings`. It solves each model once, for the notebook and its claims."""
        return self._judge.remember(solver, **settings)

    def show_parameters(self, kind: type[Parameters] | None = None) -> None:
        """Tabulate the parameters of every model, or of one `kind`, with the source of each value."""
        described = self._inputs.describe()
        first = next((group for group in self._inputs.groups if group.module), None)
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
                "Unit": self._units.in_text(described[name]["unit"], stock_unit),
                "Source": self._source(name, described[name]),
            }
            for group, stock_unit in zip(groups, stock_units, strict=True)
            for name in group.fields
        ]
        show_table(pd.DataFrame(rows), "These values are the paper's." * untouched)
        if self._fitted and any(row["Source"] in ("paper", "assumed") for row in rows):
            say(
                "Your data say nothing about the values whose source is 'paper' or 'assumed'. So",
                "set any of those that do not suit your fishery and its units.",
            )

    def adopt(self, fit: Fit) -> None:
        """Show a fit, and take its values for every parameter that was not given or held.

        Args:
            fit: What a function of `fishcore.data` returned.
        """
        for paragraph in fit.notes:
            say(paragraph)
        self.__dict__.pop("_judge", None)
        self.fit, self._unidentified = fit, self._unidentified or bool(fit.doubts)
        self._doubts[:0] = fit.doubts
        if "stock_unit" in self._values:
            self.derive(stock_unit=fit.unit or "file units")
        show_fit(self, fit)
        for caution in fit.cautions:
            self.doubt(caution)
        typed = self._values
        taken = {n: v for n, v in fit.parameters.items() if n not in self._given}
        try:
            self._values = self._inputs.check(typed | taken)
        except InputError as error:
            raise InputError(
                f"the fit to data_file is outside the model ({error}): give that parameter yourself"
            ) from None
        self._fitted |= taken.keys() - fit.assumed
        replaced = (f"{n} = {in_full(typed[n])} by {in_full(self._values[n])}" for n in taken)
        kept = ", ".join(f"{n} = {in_full(typed[n])}" for n in fit.parameters if n not in taken)
        say(
            f"The fit replaced {'; '.join(replaced)}. To keep a value, name it in hold."
            if taken
            else "",
            f"It kept your {kept}." if kept else "",
        )
        if fit.doubts:
            sentences.warn(
                f"no reliable policy follows from these data. {' '.join(fit.doubts)} What follows is"
                " an illustration. Add data, or give those parameters yourself."
            )

    def figure(
        self, name: str, drawing: Any, caption: str, data: pd.DataFrame | None = None
    ) -> None:
        """Show and keep a figure, with the verdicts on it. Its CSV holds its lines, or `data` if given.

        The paper's unit of stock or of money, in brackets on an axis, gives way to the user's.

        Args:
            name: The stem of its files, such as "fig01".
            drawing: A figure, an axes or an array of axes.
            caption: Plain text, which is also the alt text.
            data: The numbers behind a drawing that has no lines, such as a map.
        """
        self._require_current()
        figure = self._units.on_axes(figure_of(drawing))
        explain_flat_panels(figure)
        if self._unidentified:
            figure.suptitle(_UNRELIABLE, color="#B00020", fontsize=10, weight="bold")
        self._files[f"{name}.csv"] = as_csv(plotted_numbers(figure) if data is None else data)
        self._files |= image_files(name, figure, ["png", *self._values["formats"]])
        self._figures[name] = caption
        show_png(self._files[f"{name}.png"], caption)
        self._show_verdicts(name)

    def table(self, name: str, table: pd.DataFrame, caption: str, specs: Specs = "") -> None:
        """Show a table rounded to `specs`, and keep it at full precision.

        If the paper prints results under this name, they are shown beside ours and judged.

        Args:
            name: The stem of its files, such as "table01".
            table: The index is kept unless it only counts the rows.
            caption: Plain text.
            specs: A format such as ".2f", for all columns or by column.
        """
        self._require_current()
        caption = f"{caption} {_UNRELIABLE}." if self._unidentified else caption
        self._files[f"{name}.csv"] = as_csv(table)
        if "tex" in self._values["formats"]:
            self._files[f"{name}.tex"] = as_latex(table, specs)
        self._tables[name] = caption
        show_table(table, caption, specs)
        if name in self._paper.tables and self._paper.tables[name].basis:
            self.check_table(name, table)
        self._show_verdicts(name)

    def sliders(
        self, draw: Callable[..., Any], model: Parameters, **ranges: tuple[Any, ...]
    ) -> None:
        """`report.sliders`, with the user's units on the axes and beside each slider.

        Args:
            draw: As for `report.sliders`.
            model: Holds the starting values.
            **ranges: As for `report.sliders`.
        """

        def while_current(*arguments: Any, **keywords: Any) -> Any:
            self._require_current()
            return draw(*arguments, **keywords)

        units = self._units.in_text, self._units.on_axes
        widgets.show_sliders(widgets.Exploration(while_current, model, ranges, *units))

    @contextmanager
    def side_case(self, *figures: str, table: str = "") -> Iterator[None]:
        """Guard work on a variation that we chose, so that it cannot end a run on another fishery.

        If a solver refuses it or fails on it, each of the `figures` and the `table` that it has not
        made says so instead. Any other error is a mistake in the cell, and ends the run.
        """
        with self._excused(InputError, ConvergenceError) as failures:
            yield
        for error in failures:
            unshown.clear()
            text = f"This variation of your fishery could not be computed: {error}."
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

    def doubt(self, text: str) -> None:
        """Warn that an answer is implausible. `text` gives the likely cause and what to set."""
        if text not in self._doubts:
            self._doubts.append(text)
        sentences.warn(text)

    def confirm(
        self,
        what: str,
        computed: float,
        simulated: tuple[float, float],
        remedy: str,
        *,
        quiet: bool = False,
    ) -> None:
        """Hold a solver's number against a simulated mean and its error, and doubt it if they part.

        Args:
            what: The name of the number, to begin a sentence.
            computed: The solver's number.
            simulated: The simulated mean and its standard error, in the same unit.
            remedy: What to set if they part.
            quiet: Say nothing if they agree.
        """
        if doubt := at_odds(what, computed, simulated, remedy):
            self.doubt(doubt)
        elif not quiet:
            mean, error = (
                about(float(f"{x:.{n}g}")) for x, n in zip(simulated, (3, 1), strict=True)
            )
            say(
                f"{what} is {about(computed)} by our calculation, and {mean} ± {error} in a simulation."
            )

    def record(self, **numbers: float) -> None:
        """Keep named `numbers` for `results.json`. One that does not exist (NaN) is left out."""
        self._require_current()
        for name, number in numbers.items():
            self._results.pop(name, None)
            if (value := significant(number)) is not None:
                self._results[name] = value

    def show_results(self, **numbers: float) -> None:
        """Record `numbers` and tabulate them, with the meanings and units in the paper's file."""
        self.record(**numbers)
        rows = []
        for name in filter(self._results.__contains__, numbers):
            known = self._paper.results.get(name) or Result(meaning=name)
            value = in_full(self._results[name], ",.4g")
            rows.append((known.meaning, value, self._units.in_text(known.unit)))
        show_table(pd.DataFrame(rows, columns=["Result", "Value", "Unit"]))

    def printed(self, name: str) -> Any:
        """The printed table (a DataFrame) or number called `name`. For comparison only."""
        if name in self._paper.tables:
            return self._paper.tables[name].frame()
        if name not in self._paper.claims:
            raise unknown_name("printed value", name, [*self._paper.tables, *self._paper.claims])
        return self._paper.claims[name].printed

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Guard the judging of claims, which another fishery may give nothing to compute from."""
        with self._excused(ConvergenceError, ArithmeticError, LookupError, ValueError):
            yield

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
        for row, column, _ in table.cells():
            present = row in labelled.index and column in labelled.columns
            value = labelled.loc[row, column] if present else float("nan")
            self._ledger.judge(f"{name}/{row}/{column}", value, self.at_paper_parameters)
        if self.at_paper_parameters and table.basis:
            cells = self._ledger.against_the_paper(name)
            self._files[f"{name}_vs_paper.csv"] = as_csv(cells)
            matches = (cells["verdict"] == "matches").sum()
            caption = f"{table.where} as printed. In brackets is our value minus the printed one."
            caption += f" {matches} of {len(cells)} cells match"
            shape = beside_ours(cells.astype({"ours": float})).rename_axis(
                computed.index.name or " "
            )
            show_table(
                shape, caption + ("." if matches == len(cells) else ", and † marks the rest.")
            )

    def scorecard(self) -> None:
        """Show the verdicts that belong under no figure, and then all the differences by cause."""
        shown = {*self._figures, *self._tables}
        rest = [key for key, claim in self._paper.claims.items() if claim.shown_under not in shown]
        self._show_claims(rest, "The paper's other claims")
        if not self.at_paper_parameters:
            say("No printed number is judged, because the parameters are not the paper's.")
            return
        card = self._paper.scorecard(self._ledger.records.values())
        show_table(pd.DataFrame([card]), "All the claims together")
        if (differences := self._ledger.differences()) is not None:
            show_table(
                differences, "Where we differ. The count above leaves out repeats of one slip."
            )
        if (fragile := self._ledger.fragile()) is not None:
            show_table(
                fragile, "Fragile verdicts, except those that turn only on a limit that we chose"
            )

    def save(self, *, brief: bool = False) -> None:
        """Write every output, or none if a verdict has changed at the default parameters.

        A run that has skipped cells is saved as partial, and never over one that has their outputs.

        Args:
            brief: The notebook stops at its answer. The results say so, and hold no claims.
        """
        self._require_current()
        output_dir = self._values["output_dir"]
        chosen = Path(output_dir).expanduser() if output_dir else None
        is_partial = not (brief or saving.is_staged()) and self._is_partial(chosen)
        if self._paper.main not in self._ledger.records:
            self._judge_claims([self._paper.main])
        if not (brief or is_partial):
            self._close_the_ledger()
        summary = self._summary()
        if brief:
            summary["brief"], summary["claims"] = True, []
        if is_partial:
            summary["partial"] = True
        given = {
            name: summary["parameters"][name] for name in self._given - {*Outputs.model_fields}
        }
        files = self._files | {results.PARAMETERS_FILE: plain_yaml.dump(given)}
        if self._paper.own_text:
            files[f"{self._paper.key}.toml"] = self._paper.own_text.rstrip().encode() + b"\n"
        saving.write(summary, files, chosen, files_in(self._values).values())
        if is_partial:
            print(
                "Some of the lesson's cells did not run, so the results say that they are partial."
            )
        if "html" in self._values["formats"] and not saving.is_staged():
            print("A notebook cannot export itself: for a page, use `fishcore run --format html`.")

    @cached_property
    def _judge(self) -> Judge:
        models = [group.build(self._values) for group in self._inputs.groups if group.module]
        return judge_of(self._paper)(self._paper, self._values, models, self.fit)

    def _show_verdicts(self, name: str) -> None:
        doubts = DOUBTS.get((self._paper.key, name))
        for text, is_doubt in doubts(self._judge, self._given) if doubts else ():
            (self.doubt if is_doubt else say)(text)
        self._show_claims(
            key for key, claim in self._paper.claims.items() if claim.shown_under == name
        )

    def _show_claims(self, ids: Iterable[str], caption: str = "") -> None:
        """In another fishery only statements are shown."""
        judged, claims = self._judge_claims(ids), self._paper.claims
        if shown := [
            k for k in judged if self.at_paper_parameters or claims[k].kind == "statement"
        ]:
            show_table(self._ledger.side_by_side(shown), caption)

    def _judge_claims(self, ids: Iterable[str]) -> list[str]:
        """Judge those that the paper's module computes, and return their ids."""
        applicable = self.at_paper_parameters
        judged = [key for key in ids if hasattr(type(self._judge), key) and not hasattr(Judge, key)]
        for key in judged:
            finding = None
            with self.checking():
                finding = getattr(self._judge, key)()
            recover = getattr(self._judge, f"recovered_{key}", None) if applicable else None
            self._ledger.judge(key, finding, applicable, recover and recover())
        return judged

    def _require_current(self) -> None:
        if self._cells:
            self._cells.require_current(self)

    def _is_partial(self, output_dir: Path | None) -> bool:
        """Raises if saving in `output_dir` would remove what a skipped cell once made."""
        stored: set[str] = set()
        with suppress(InputError):
            if output_dir:
                earlier = results.read_results(output_dir / self._paper.key)
                stored = {*earlier["figures"], *earlier["tables"], *earlier["results"]}
        skipped = self._cells.skipped(stored) if self._cells else set()
        skipped -= {*self._figures, *self._tables, *self._results}
        if lost := sorted(skipped & stored):
            raise StaleRun(
                f"{str(output_dir)!r} has {lost[0]}, which this run has not made: run all cells, or"
                " name another output_dir"
            )
        return bool(skipped)

    @contextmanager
    def _excused(self, *kinds: type[Exception]) -> Iterator[list[Exception]]:
        """Collect a failure of these `kinds`. In the paper's own problem it can only be our bug."""
        failures: list[Exception] = []
        self._require_current()
        if self.at_paper_parameters:
            yield failures
            return
        try:
            with np.errstate(all="ignore"):
                yield failures
        except (UnknownName, StaleRun):
            raise
        except kinds as error:
            failures.append(error)
            self._variation_failed = True
        except NameError as error:
            # Only a variable that a failed variation never made is no typing error.
            if not (self._variation_failed and self._cells and self._cells.is_the_lessons(error)):
                raise
            failures.append(ConvergenceError("it needs an earlier one that failed"))

    def _close_the_ledger(self) -> None:
        """Raise if a verdict has changed. For another fishery, put every claim on record as moot."""
        if not self._inputs.changed(self._values):
            self._ledger.require_expected_verdicts()
        elif not self.at_paper_parameters:
            for claim_id in self._paper.all_claims:
                if claim_id not in self._ledger.records:
                    self._ledger.judge(claim_id, None, applicable=False)

    def _summary(self) -> results.Results:
        used = {name: v for name, v in self._values.items() if name not in Outputs.model_fields}
        summary = results.Results(
            format=results.FORMAT,
            paper=self._paper.key,
            parameters=used,
            results={} if self._unidentified else self._results,
            fitted=sorted(self._fitted),
            doubts=self._doubts,
            claims=list(self._ledger.records.values()),
            figures=self._figures,
            tables=self._tables,
        )
        if main := self._paper.main:
            judged = None if self._unidentified else self._ledger.records.get(main)
            says, holds = self._paper.claims[main].says, judged["holds"] if judged else None
            summary["conclusion"] = {"id": main, "says": says, "holds": holds}
        if self._copies:
            summary["copies"] = self._copies
        return summary

    @property
    def _units(self) -> OwnUnits:
        return OwnUnits(self._paper, self._values)

    def _source(self, name: str, about: Mapping[str, Any]) -> str:
        if name in self._fitted:
            return "fitted"
        if name in self._given:
            return "given"
        is_derived = self._values[name] != about["default"]
        return "assumed" if about["assumed"] or is_derived else "paper"
