import json

import pytest

import cellstack as cs
from support import bill_of, load_of

PEAK_DAY = [0] * 12 + [1] * 6 + [0] * 6
RECORD = {
    "name": "Test",
    "energyratestructure": [[{"rate": 0.10, "adj": 0.01}], [{"rate": 0.30, "sell": 0.05}]],
    "energyweekdayschedule": [PEAK_DAY] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "flatdemandstructure": [[{"max": 5, "rate": 2}, {"rate": 3}]],
    "flatdemandmonths": [0] * 12,
    "fixedchargefirstmeter": 1.5,
    "fixedchargeunits": "$/day",
}
MONDAY_AT_10_KW = 180 * 0.11 + 60 * 0.30 + 5 * 2 + 5 * 3 + 1.5


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "rate.json").write_text(content if isinstance(content, str) else json.dumps(content))
        return cs.read_tariff(tmp_path / "rate.json")

    return read


@pytest.mark.parametrize(
    "content",
    [
        RECORD,
        [RECORD],
        {"items": [RECORD]},
        json.dumps(json.dumps({"items": [RECORD]})),
        {key.upper(): value for key, value in RECORD.items()},
    ],
    ids=["bare", "list", "items", "twice encoded", "capitals"],
)
def test_every_wrapper(read, content):
    assert bill_of(read(content), load_of([10] * 24)).total == pytest.approx(MONDAY_AT_10_KW)


def test_a_field_that_is_not_billed_is_named(read):
    warnings = " ".join(read(RECORD | {"demandreactivepowercharge": 0.4, "fixedchargeeaaddl": 0}).warnings)
    assert "demandreactivepowercharge" in warnings
    assert "fixedchargeeaaddl" not in warnings


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ({"items": []}, "0 records"),
        ({"items": [RECORD, RECORD]}, "2 records"),
        ({"name": "Summary only"}, "detail=full"),
        (RECORD | {"energyweekendschedule": [[2] * 24] * 12}, "period 2"),
        (RECORD | {"energyweekendschedule": [[0] * 23] * 12}, "12 months of 24 hours"),
        (RECORD | {"flatdemandstructure": [[{"rate": "n/a"}]]}, 'rate is "n/a"'),
        (RECORD | {"flatdemandmonths": [0] * 11}, "list of 12"),
    ],
    ids=range(9),
)
def test_faulty_records(read, content, words):
    with pytest.raises(cs.InputError, match=words):
        read(content)
