import random

import pytest

from maze_rail.inputs.numbers import number, whole_number


@pytest.mark.parametrize(
    ("thousands", "mark"),
    [("", "."), ("", ","), (",", "."), (".", ","), ("\u202f", ","), ("'", ".")],
)
def test_any_locale_gives_the_number_back(thousands, mark):
    rng = random.Random(0)
    for _ in range(500):
        value = round(rng.uniform(-1, 1) * 10 ** rng.randrange(9), 4)
        text = f"{value:,.4f}".translate({ord(","): thousands, ord("."): mark})
        assert number(text, marks=mark) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [("85%", 0.85), ("12,5 %", 0.125), ("\u22120,5", -0.5), ("2,5E-03", 0.0025), ("\uff11.5", 1.5)],
)
def test_other_spellings(text, value):
    assert number(text) == value


def test_three_digits_after_a_mark_follow_the_rest_of_the_file():
    assert number("1,250", marks=",") == number("1.250", marks=".") == 1.25
    with pytest.raises(ValueError, match="two ways"):
        number("1,250", marks=".")


@pytest.mark.parametrize(
    "text", ["", "1,2,3", "1.2.3", "1_0", "nan", "inf", "1e999", "0x10", "1 2"]
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="not a number"):
        number(text)


def test_whole_numbers_keep_every_digit():
    seed = 2**64 - 1
    assert {*map(whole_number, [f"{seed}", f"{seed:,}", f"'{seed}", f"{seed}.0"])} == {seed}
    assert whole_number("1.000000e+03") == 1000
