"""Numbers as people save them."""

import numpy as np
import pytest
from scipy import stats

from cisql._errors import RunError
from cisql.sources._settings import Censored
from tests.kit.commands import refusal, rows, saved
from tests.kit.reports import Result, report_file
from tests.sources.kit import following, mean, read, table


def column(folder, cells, mark="|"):
    return saved(folder / "t.csv", f"g{mark}x\n" + "".join(f"a{mark}{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    "values",
    [
        {
            "1": 1,
            "(2.5)": -2.5,
            "2.5-": -2.5,
            "\u20132": -2,
            "\uff11\uff12.\uff15": 12.5,
            "(1,200.50)": -1200.5,
        },
        {"12%": 0.12, "12.3 %": 0.123, "(4%)": -0.04, "-5%": -0.05, "0": 0, "n/a": None},
        {"$1,200.50": 1200.5, "-$3": -3, "$-4": -4, "($5.25)": -5.25, "$ (6)": -6, " $ -   ": 0, "7": 7},
        {"$1,200": 1200, "$980": 980},
        {"1.200,50 €": 1200.5, "3,5\u00a0€": 3.5, "2,00- €": -2, "-1 €": -1},
        {"CHF 1'200.50": 1200.5, "CHF 3.20": 3.2},
        {"kr. 12,50": 12.5, "kr. 3,00": 3},
        {"₹1,23,456.50": 123456.5, "₹12": 12},
    ],
    ids=lambda values: next(iter(values)),
)
def test_numbers_as_accountants_write_them(values, tmp_path):
    assert read(column(tmp_path, values), ["x"])["x"] == list(values.values())


@pytest.mark.parametrize("cells", ["12% 14% 0.5", "1 2 12%", "$5 $6 €7", "$5 $6 7%", "5kg 6kg 300g"])
def test_mixed_units_are_an_error(cells, tmp_path):
    with pytest.raises(RunError, match=r"mixes units.*--unit"):
        read(column(tmp_path, cells.split()), ["x"])


@pytest.mark.parametrize("cell", ["(-2)", "1$2", "2-3", "(2", "--2", "$", "1,2,3"])
def test_what_only_looks_like_a_number(cell, tmp_path):
    with pytest.raises(RunError, match=r"line 4: .* is not a number"):
        read(column(tmp_path, ["$1", "$2.5", cell]), ["x"])


@pytest.mark.parametrize("cells", ["1E3 2 1.5D+03", "1 2 0x10"])
def test_part_of_a_number_is_not_offered_as_a_unit(cells, tmp_path):
    with pytest.raises(RunError, match=r"line 4: .* is not a number(?!.*--unit)"):
        read(column(tmp_path, cells.split()), ["x"])


def test_a_later_row_has_another_unit(tmp_path, size):
    with pytest.raises(RunError, match=r"line 4: '€7' .* mixes units"):
        read(column(tmp_path, ["$5", "$6", "€7"]), ["x"])


def test_a_filter_or_a_setting_gets_past_mixed_units(tmp_path):
    file = table(tmp_path, "g,x / us,$5 / eu,€7 / eu,€9 / us,$3 / us,$4")
    assert mean(file, "x", "--where", "g = 'eu'") == (8, 2)
    assert following("--unit", file, "x") == (5.6, 5)


def test_a_number_that_stands_for_no_value(tmp_path, size):
    assert mean(column(tmp_path, [1, 3, -999, 5]), "x", "--missing", "-999") == (3, 3)


@pytest.mark.parametrize(
    "content",
    [
        "line\tweight\ttemp / A\t1.250\t20,5 / A\t980\t21,5",
        "line\tweight\ttemp / A\t980\t20,5 / A\t980\t21,5 / A\t1.250\t21 / A\t1.250\t21",
        "line\tweight / A\t1.250 / A\t980",
        "line;weight / A;980 / A;980 / A;1.250 / A;1.250",
        'line,weight,temp / A,1.250,"20,5" / A,980,"21,5"',
    ],
)
def test_a_point_is_in_doubt_where_the_file_has_decimal_commas(content, tmp_path, size):
    file = table(tmp_path, content)
    with pytest.raises(RunError, match=r"'1\.250' .* could have decimals or thousands.*--decimal"):
        read(file, ["weight"])
    assert {*read(file, ["weight"], decimal=",")["weight"]} == {1250, 980}


@pytest.mark.parametrize("cells", ["1.250 €|2.500 €|980 €", "1.250 €|2.500 €", "980|990|1.250"])
def test_a_point_is_in_doubt_in_money_and_beside_hundreds(cells, tmp_path, size):
    file = column(tmp_path, cells.split("|"), ",")
    with pytest.raises(RunError, match="--decimal"):
        read(file, ["x"])
    assert 1250 in read(file, ["x"], decimal=",")["x"]


def test_a_point_is_in_doubt_beside_stored_numbers(tmp_path, size):
    with pytest.raises(RunError, match=r"line 3: '1\.300' .*--decimal"):
        read(saved(tmp_path / "t.jsonl", '{"x": 1250}\n{"x": 1400}\n{"x": "1.300"}\n'), ["x"])


def test_a_letter_beside_digits_is_no_boolean(tmp_path, size):
    with pytest.raises(RunError, match="line 3: 'T' in 'x' is not a number"):
        read(column(tmp_path, "0T00T0"), ["x"])
    assert read(column(tmp_path, "TFT"), ["x"])["x"] == [True, False, True]


def test_a_point_is_not_in_doubt_elsewhere(tmp_path):
    assert read(table(tmp_path, "w\tt / 1.250\t20.5 / 1.275\t1,200.5"), ["w"])["w"] == [1.25, 1.275]


def test_a_json_number_is_never_parsed_again(tmp_path, size):
    file = saved(tmp_path / "t.jsonl", '{"x": "1.005,5"}\n{"x": 1.125}\n{"x": 2.125}\n')
    assert read(file, ["x"])["x"] == [1005.5, 1.125, 2.125]


def test_false_among_json_numbers_is_not_zero(tmp_path, size):
    with pytest.raises(RunError, match="line 3: 'false'"):
        read(saved(tmp_path / "t.jsonl", '{"x": 2.5}\n{"x": 3}\n{"x": false}\n'), ["x"])


@pytest.mark.parametrize("cell", ["<0.8", "< 0.8", "≤0.8", ">100", "ND", "<LOD"])
def test_a_limit_is_data(cell, tmp_path):
    message = refusal(3, "mean", column(tmp_path, [cell, 1.5, 2]), "x")
    assert "line 2" in message
    assert "cisql mle" in message
    assert not any(word in message for word in ("empty", "blank", "--missing", "--subheader"))


def test_limits_become_numbers_and_flags(tmp_path, size):
    file = column(tmp_path, ["1,5", "2", "<0,8", "", "ND", "> 9"], ";")
    more = {"censored": Censored("x", "below", "event")}
    assert read(file, ["x"], more=more, detection_limit=0.5) == {
        "x": [1.5, 2, 0.8, None, 0.5, 9],
        "below": [0, 0, 1, None, 1, 0],
        "event": [1, 1, 1, None, 1, 0],
    }
    assert read(column(tmp_path, [1, 2]), ["x"], more=more) == {"x": [1, 2]}


# The expected values are SciPy's fit to the same censored sample.
DETECTED, LIMITS = [0.9, 1.3, 1.7, 2.4, 3.1, 5.2, 1.1], [0.8, 0.8, 0.5]


def test_mle_takes_values_under_a_detection_limit(tmp_path):
    mu, _ = stats.norm.fit(stats.CensoredData(np.log(DETECTED), left=np.log(LIMITS)))
    fit = "x", "--distribution", "lognormal", "--parameter", "mu", "--method", "profile"
    [row] = rows("mle", column(tmp_path, [*DETECTED, *(f"<{limit}" for limit in LIMITS)]), *fit)
    assert (row["estimate"], row["n"], row["method"]) == (pytest.approx(mu, abs=1e-4), 10, "profile")
    options = {"distribution": "lognormal", "parameter": "mu", "method": "profile"}
    section = {"estimator": "mle", "columns": ["x"], "by": None, "options": options}
    result = Result(report_file(tmp_path, section, source={"path": "t.csv"}))
    assert (result.rows(), result.record["sections"][0]["options"]["method"]) == ([row], "profile")
    assert rows(
        "mle", column(tmp_path, [*DETECTED, "<0.8", "ND", "<0.5"]), *fit, "--detection-limit", 0.8
    ) == [row]
    flagged = " / ".join(["x,under", *(f"{x},no" for x in DETECTED), "<0.8,", "0.8,yes", "<0.5,yes"])
    assert rows("mle", table(tmp_path, flagged), *fit, "--below", "under") == [row]
