"""Each notebook, run on its example file."""

import nbformat
import pandas as pd
import pytest

from tests.sandbox import ROOT, Sandbox, contents


@pytest.fixture
def project(tmp_path):
    return Sandbox.of_project(tmp_path)


def run_on(project, paper, content, *options):
    (project.work / "mine.csv").write_text(content, encoding="utf-8")
    done = project.run("run", paper, "-p", "data_file", "mine.csv", "--out", "out", *options)
    assert done.returncode == 0, done.stderr
    results = project.results(f"out/{paper}")
    verdicts = {claim["verdict"] for claim in results["claims"]}
    assert verdicts == (set() if "--brief" in options else {"not_applicable"})
    assert (project.work / f"out/{paper}/extra_fit.png").exists()
    return results, done.stdout


def example(name):
    return (ROOT / "examples" / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_conrads_table_1_as_a_file_gives_table_2(project):
    results, said = run_on(project, "conrad1990", example("whiting.csv"))
    ours, committed = (
        pd.read_csv(f / "conrad1990/table02.csv") for f in (project.work / "out", ROOT / "figures")
    )
    pd.testing.assert_frame_equal(ours, committed)
    assert results["fitted"] == ["catchability", "mean_recruitment"]
    assert "still the paper's" in said


@pytest.mark.slow
def test_conrad_replays_the_longest_stretch_of_a_record_that_has_no_effort(project):
    table = pd.read_csv(ROOT / "examples/whiting.csv", comment="#").iloc[:, :3]
    table.loc[len(table)] = [1970, 5000, 900_000]
    results, _ = run_on(project, "conrad1990", table.to_csv(index=False), "-p", "paths", "200")
    assert results["fitted"] == ["mean_recruitment"]
    assert "no column of effort" in results["doubts"][0]
    drawn = pd.read_csv(project.work / "out/conrad1990/extra_replay.csv")
    recorded = drawn.query("panel == 1 and series == 'the record'").y
    assert recorded.tolist() == table.iloc[:9, 2].tolist()


def test_a_given_value_beats_a_fitted_one_even_at_its_default(project):
    given = ["-p", "noise_sd", "0.58", "--brief"]
    results, _ = run_on(project, "clark1985", example("prawn_recruits.csv"), *given)
    assert results["fitted"] == ["log_mean", "years_observed"]
    assert results["parameters"]["noise_sd"] == 0.58


def test_sethi_follows_the_scale_of_the_data(project):
    results, _ = run_on(project, "sethi2004", example("simulated_biomass.csv"), "--brief")
    assert results["parameters"]["carrying_capacity"] == pytest.approx(5000, rel=0.15)
    assert pd.read_csv(project.work / "out/sethi2004/extra_answer.csv").x.max() > 4000


def test_data_that_identify_no_curve_give_no_results(project):
    rows = "".join(f"{s},{3 * s * (1.2 if s % 2 else 0.8)}\n" for s in range(3, 15))
    results, said = run_on(project, "charles1983", f"spawners,recruits\n{rows}", "--brief")
    assert "max_recruitment" in results["doubts"][0]
    assert results["results"] == {}
    assert "no reliable policy" in said


@pytest.mark.slow
def test_names_stay_plain_text_in_every_format(project):
    content = example("simulated_stocks.csv").replace("Lake", "=$\\bad$ <b>_50%")
    small = ["-p", "levels", "12", "-p", "rates", "12", "-p", "paths", "8"]
    results, _ = run_on(project, "hilborn1975", content, *small, "--format", "svg,tex,html")
    assert results["parameters"]["productivity"] == pytest.approx([2.0, 1.1], abs=0.25)
    files = {
        name: text.decode(errors="ignore")
        for name, text in contents(project.work / "out/hilborn1975").items()
    }
    assert (
        r"\$\textbackslash{}bad\$ \textless{}b\textgreater{}\_50\%" in files["extra_estimates.tex"]
    )
    assert "&lt;b&gt;_50%" in files["hilborn1975.html"]
    assert "<b>_50%" not in files["hilborn1975.html"]
    assert "bad" in files["extra_estimates.csv"]
    nbformat.validate(nbformat.reads(files["hilborn1975.ipynb"], 4))


def test_sethi_fits_an_index_where_there_is_no_biomass(project):
    options = "--brief", "-p", "priors", "{growth_rate: [0.35, 0.45]}"
    results, _ = run_on(project, "sethi2004", example("simulated_index.csv"), *options)
    assert results["parameters"]["growth_rate"] == pytest.approx(0.4, abs=0.03)
    assert {"growth_noise", "depletion"} < set(results["fitted"])
    assert (project.work / "out/sethi2004/extra_priors.png").exists()
    assert results["results"]["msy"] == pytest.approx(0.4 * 8000 / 4, rel=0.05)
    assert 0.3 < results["results"]["depletion"] < 0.8
    assert results["doubts"] == []
