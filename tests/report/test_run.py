import pytest

from fishcore import ConvergenceError, InputError, report
from fishcore.models.fleet_investment import Model
from fishcore.results import read_results
from tests.sandbox import ROOT


def fail_in_a_side_case(run):
    with run.side_case("fig03", table="table01"):
        raise ConvergenceError("the curves still move")


def test_a_failed_side_case_says_so_and_the_rest_is_saved(tmp_path):
    run = report.start("charles1983", {"price": 2, "output_dir": str(tmp_path)})
    run.record(equilibrium_capacity=3)
    fail_in_a_side_case(run)
    run.save()
    saved = read_results(tmp_path / "charles1983")
    assert "could not be computed: the curves still move" in saved["figures"]["fig03"]
    assert "still move" in (tmp_path / "charles1983/table01.csv").read_text()
    assert saved["results"] == {"equilibrium_capacity": 3}
    assert {claim["verdict"] for claim in saved["claims"]} == {"not_applicable"}


@pytest.mark.parametrize(
    "typo", ["modle.price", "model.prise", "model.replace(prise=1)", "{'a': 1}['b']", "f'{1:q}'"]
)
def test_a_typing_error_is_never_excused(typo):
    run = report.start("charles1983", {"price": 2})
    fail_in_a_side_case(run)
    with pytest.raises(Exception, match=r"modle|prise|'b'|'q'"), run.side_case("fig04"):
        eval(typo, {"model": run.model(Model)})


def test_a_fit_keeps_earlier_doubts_and_says_what_it_replaced_and_what_it_held(capsys):
    names = {"data_file": str(ROOT / "examples/whiting.csv"), "discount_rate": 5}
    run = report.start("conrad1990", names := names | {"hold": ["catchability"]})
    saved, said = run._summary(), capsys.readouterr().out
    assert "500% a year" in saved["doubts"][0]
    assert saved["fitted"] == ["mean_recruitment"]
    assert names["mean_recruitment"] == saved["parameters"]["mean_recruitment"] > 400_000
    assert "The fit replaced mean_recruitment = 250,000 by" in said
    assert "It kept your catchability = 0.002" in said
    with pytest.raises(InputError, match="did you mean 'catchability'"):
        report.start("conrad1990", names | {"hold": ["catchabilty"]})


def test_nothing_is_excused_in_the_papers_own_problem():
    with pytest.raises(ConvergenceError):
        fail_in_a_side_case(report.start("charles1983", {}))


@pytest.mark.parametrize(
    ("simulated", "doubted"), [((110, 1), True), ((110, 5), False), ((101, 0.01), False)]
)
def test_a_simulation_is_doubted_only_if_it_is_clearly_and_materially_off(simulated, doubted):
    run = report.start("conrad1990", {})
    run.confirm("The value", 100, simulated, "raise nodes")
    assert bool(run._summary()["doubts"]) == doubted


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [(1477160, "t", "1,480,000 t"), (3.146, "A$ million", "A$3.15 million"), (-0.0, "", "0")],
)
def test_numbers_in_sentences(number, unit, text):
    assert report.about(number, unit) == text
