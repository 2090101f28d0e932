"""One run of one notebook: its start, its fit, its results and doubts, and its saving."""

from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

from fishcore import folders, results
from fishcore.data import Fit
from fishcore.papers.inputs import Inputs, Outputs, inputs_of
from fishcore.report import saving, sentences
from fishcore.report.checks import Checks
from fishcore.report.claims import significant
from fishcore.report.declaration import declared_and_injected
from fishcore.report.exhibits import Exhibits
from fishcore.report.fits import show_fit
from fishcore.report.sentences import about, say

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
    if isinstance(rate := values.get("discount_rate"), float) and rate >= 1:
        run.doubt(
            f"discount_rate = {rate:g} means {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}."
        )
    return run


class Run(Exhibits, Checks):
    """Holds every output in memory until `save`, so that a notebook that fails writes nothing."""

    def __init__(
        self,
        paper: str,
        values: Mapping[str, Any],
        given: set[str],
        *,
        _inputs: Inputs | None = None,
    ) -> None:
        super().__init__(_inputs or inputs_of(paper), values, given)
        self._doubts: list[str] = []
        self._results: dict[str, float] = {}
        self._variations: dict[str, str] = {}
        if values["output_dir"]:
            folders.refuse_figures(Path(values["output_dir"]), self._inputs.changed(values))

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
        show_fit(self, fit)
        for caution in fit.cautions:
            self.doubt(caution)
        self._take_fitted(fit.parameters, fit.assumed)
        if fit.doubts:
            sentences.warn(
                f"no reliable policy follows from these data. {' '.join(fit.doubts)} What follows is"
                " an illustration. Add data, or give those parameters yourself."
            )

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
        mean, error = simulated
        both = f"{what} is {about(computed)} by our calculation, and {about(mean)} in a simulation."
        if abs(computed - mean) > max(_MOST_ERRORS * error, _MOST_SHARE * abs(computed)):
            self.doubt(f"{both} One of the two is too coarse for this fishery: {remedy}.")
        elif not quiet:
            say(
                both,
                f"The simulation's standard error is {about(float(f'{error:.1g}'))}."
                * bool(error > 1e-5 * abs(mean)),
            )

    def record(self, **numbers: float) -> None:
        """Keep named `numbers` for `results.json`. One that does not exist (NaN) is left out."""
        for name, number in numbers.items():
            self._results.pop(name, None)
            if (value := significant(number)) is not None:
                self._results[name] = value

    def record_variation(self, whose: str, /, **numbers: float) -> None:
        """Keep `numbers` that belong to a variation of the chosen fishery. `whose` says which."""
        self.record(**numbers)
        self._variations |= dict.fromkeys(numbers, whose)

    def save(self, *, brief: bool = False) -> None:
        """Write every output, or none if a verdict has changed at the default parameters.

        Args:
            brief: The notebook stops at its answer. The results say so, and hold no claims.
        """
        if not brief:
            self._close_the_ledger()
        summary = self._summary()
        if brief:
            summary["brief"], summary["claims"] = True, []
        files = self._files | {results.FILE_NAME: results.encode(summary)}
        folder = saving.save(self._paper.key, files, self._values)
        counts = f"{len(self._figures)} figures, {len(self._tables)} tables"
        print(f"Saved {counts} and {results.FILE_NAME}{f' in {folder}' if folder else ''}.")
        if "html" in self._values["formats"] and folder:
            print("A notebook cannot export itself: for a page, use `fishcore run --format html`.")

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
