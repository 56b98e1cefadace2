"""Each kind of check can fail and is named, and the single pass always agrees with pandera."""

import math
import pkgutil
from datetime import date, datetime
from importlib import import_module

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandera.config import config_context
from pandera.errors import SchemaErrors

import iranlife.schemas
from iranlife.schemas.contracts import Contract, ContractError, Failure
from iranlife.schemas.fields import FIELDS

TRIAL = Contract(
    "trial",
    "age n? sex nqx value?",
    {"the group ends by 100": pl.col("age") + pl.col("n") <= 100},
    unique="age sex",
)
GOOD = {"age": [0, 1, 5], "n": [1, 4, None], "sex": ["male"] * 3, "nqx": [0.1, 0.2, 1], "value": [1, None, 2]}
VALUES = {
    "text": ["a", "b"],
    "integer": [1, 5, 1395, -1],
    "count": [1, 5, -1],
    "number": [0.5, 1.0, 0.0, -1.0, 1e9, math.inf, -math.inf, math.nan],
    "date": [date(2016, 3, 20), date(2017, 3, 20)],
    "time": [datetime(2016, 3, 20)],
    "flag": [True, False],
    "numbers": [[1.0], []],
    "exact numbers": [[1.0], []],
}


def all_contracts():
    found = [TRIAL]
    for module in pkgutil.iter_modules(iranlife.schemas.__path__, "iranlife.schemas."):
        for value in vars(import_module(module.name)).values():
            if isinstance(value, Contract) and not any(value is other for other in found):
                found.append(value)
    return found


def trial(**changes):
    return pl.DataFrame(GOOD | changes, TRIAL.schema)


def refusal(frame):
    with pytest.raises(ContractError) as raised:
        TRIAL.check(frame)
    return raised.value


def pandera_accepts(contract, frame):
    try:
        contract.pandera.validate(frame, lazy=True)
    except SchemaErrors:
        return False
    return True


def test_columns_come_from_the_fields():
    for contract in all_contracts():
        assert list(contract.pandera.columns) == list(contract.schema)
        for name, column in contract.pandera.columns.items():
            assert column.dtype.type == contract.schema[name]
            assert column.nullable == (f"{name}?" in contract.columns.split())
            assert column.description == FIELDS[name].meaning
        assert [check.name for check in contract.pandera.checks] == list(contract.rules)


def test_a_good_frame_passes_with_further_columns():
    frame = trial().with_columns(other=1)
    assert TRIAL.check(frame) is frame
    assert pandera_accepts(TRIAL, frame)


@pytest.mark.parametrize(
    ("changes", "failure"),
    [
        ({"age": [0, None, 5]}, Failure("age is not null", "age", 1, 1)),
        ({"nqx": [0.1, -1, -2]}, Failure("nqx is at least 0", "nqx", 2, 1)),
        ({"nqx": [0.1, 0.2, 2]}, Failure("nqx is at most 1", "nqx", 1, 2)),
        ({"value": [math.nan, math.inf, -math.inf]}, Failure("value is finite", "value", 3, 0)),
        (
            {"sex": ["male", "x", "male"]},
            Failure(f"sex is one of {', '.join(FIELDS['sex'].choices)}", "sex", 1, 1),
        ),
        ({"age": [0, 5, 5]}, Failure("no two rows share their age sex", None, 2, 1)),
        ({"n": [1, 100, None]}, Failure("the group ends by 100", None, 1, 1)),
    ],
)
def test_each_check_of_values_fails_by_name(changes, failure):
    frame = trial(**changes)
    error = refusal(frame)
    assert error.failures == (failure,)
    assert f"'{failure.check}' is false in {failure.rows} of its rows. The first has " in str(error)
    assert error.failure_cases.height == failure.rows
    assert not pandera_accepts(TRIAL, frame)


def test_an_absent_column_and_a_wrong_type_are_named():
    for name in TRIAL.schema:
        absent = refusal(trial().drop(name))
        assert absent.failures[0] == Failure(f"{name} is present", name)
        assert str(absent).endswith("and is absent.")
    mistyped = refusal(trial().cast({"age": pl.String}))
    assert mistyped.failures[0] == Failure("age has its type", "age")
    assert str(mistyped).endswith("the column age must be Int32, and is String.")


def test_all_failures_are_carried():
    error = refusal(trial(nqx=[2, 0.2, 1], n=[1, 100, None]))
    names = ["nqx is at most 1", "the group ends by 100"]
    assert [failure.check for failure in error.failures] == names
    assert set(error.failure_cases.select("check", "index").rows()) == {(names[0], 0), (names[1], 1)}


def test_many_failing_rows_whose_first_values_are_null():
    frame = pl.DataFrame({"age": range(120), "value": [None] * 119 + [0.5]}, strict=False)
    frame = frame.with_columns(n=101, sex=pl.lit("male"), nqx=0.5).cast(TRIAL.schema)
    assert refusal(frame).failures == (Failure("the group ends by 100", None, 120, 0),)


def test_switching_pandera_off_admits_nothing():
    with config_context(validation_enabled=False):
        refusal(trial(nqx=[2, 0.2, 1]))


@pytest.mark.parametrize("contract", all_contracts(), ids=lambda contract: contract.name)
@settings(max_examples=6)
@given(data=st.data())
def test_the_single_pass_agrees_with_pandera(contract, data):
    """Each row is of ordinary values, but for one cell."""
    values = {name: list(FIELDS[name].choices or VALUES[FIELDS[name].type]) for name in contract.schema}
    rows = []
    for _ in range(data.draw(st.integers(1, 2))):
        row = {name: choices[0] for name, choices in values.items()}
        name = data.draw(st.sampled_from(list(values)))
        row[name] = data.draw(st.sampled_from([*values[name], None]))
        rows.append(row)
    frame = pl.DataFrame(rows, contract.schema)
    assert contract.holds(frame) == pandera_accepts(contract, frame)
    if not contract.holds(frame):
        with pytest.raises(ContractError) as raised:
            contract.check(frame)
        assert raised.value.failures
