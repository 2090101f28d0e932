import signal
import sys

import pytest

from fishcore import cli

ALIASES = "a0: &a0 [x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(10)
)


@pytest.fixture
def fishcore(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["fishcore", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code or 0, *capsys.readouterr()

    return call


def test_list_shows_papers_and_parameters(fishcore):
    assert "conrad1990" in fishcore("list")[1]
    status, out, _ = fishcore("list", "conrad1990")
    assert status == 0
    (price,) = (line.split() for line in out.splitlines() if line.startswith("price"))
    assert price == ["price", "dockside", "price", "p", "$/t", "110"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-p prise 120", "did you mean 'price'?"),
        ("-p M 0.2", "did you mean 'natural_mortality'?"),
        ("-p price dear", "price = 'dear': should be a valid number"),
        ("-p price 0,5", "decimal point"),
        ("-p price nan", "price = 'nan': should be a finite number"),
        ("-p price true", "price = 'true'"),
        ("-p price -5", "price = '-5': should be greater than 0"),
        ("-p natural_mortality 1.5", "should be less than 1"),
        ("-p nodes 2.5", "nodes = '2.5'"),
        ("-p nodes 3", "at least 12"),
        ("-p nodes 1e7", "nodes = 10000000: needs about"),
        ("-p seed -1", "seed = '-1'"),
        ("-p output_dir x", "use --out"),
        ("-p price 120 --out figures", "price is changed"),
        ("-p price", "requires 2 arguments"),
        ("-p price=120", "a name, a space and a value"),
        ("-p price=120 --brief", "-p price=120: there should be no equals sign"),
        ("-p natural_mortality 25", "should be less than 1; for 25%, write 0.25"),
        ("-p discount_rate 4.5%", "for 4.5%, write 0.045"),
        ("-f absent.yaml", "cannot read 'absent.yaml'"),
        ("--format gif", "'svg'"),
        ("--jobs 0", "--jobs"),
        ("conrad", "did you mean 'conrad1990'?"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(fishcore, tmp_path, arguments, words):
    status, _, err = fishcore("run", "conrad1990", *arguments.split())
    assert (status, len(err.splitlines())) == (2, 1)
    assert words in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("price: 1\nprice: 2\n", "line 2: price is given twice"),
        ("price = 120\n", "holds no parameters"),
        ("price: [1\n", "line 2"),
        ("price:\n", "price = ''"),
        ("price: 1:30\n", "price = '1:30'"),
        (ALIASES, "stands for over 50,000 values"),
        ("price: " + "[" * 3000, "nested over 20 levels"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)), "nested"),
        ("price: &a [*a]", "nested over 20 levels"),
        ("".join(f"k{n}: 1\n" for n in range(20_000)), "unknown conrad1990 parameter 'k0'"),
        ("price: " + "9" * 2_000_000, "over 1,000,000 characters"),
        ("price: " + "x" * 500_000, "should be a valid number"),
        ("x" * 900 + ": 1", "unknown conrad1990 parameter"),
        ("data_file: " + "x" * 5000, "no such file"),
        (f"data_filter: '{'[' * 3000}'", "nested over 20 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_parameter_file(fishcore, tmp_path, text, words):
    (tmp_path / "p.yaml").write_text(text)
    status, _, err = fishcore("run", "conrad1990", "-f", "p.yaml")
    assert status == 2
    assert words in err
    assert len(err) < 800


def test_output_folder_that_is_a_file(fishcore, tmp_path):
    (tmp_path / "taken").write_text("mine")
    status, _, err = fishcore("run", "conrad1990", "--out", "taken")
    assert status == 2
    assert "it is a file" in err
