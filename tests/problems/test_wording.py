from jaxopt_mo.problems.wording import choices, listing, probability, series, suggestion


def test_lists_are_cut_short_and_say_by_how_much():
    assert [series("abcd"[:count], 3) for count in (1, 3, 4)] == ["a", "a, b and c", "a, b and 2 more"]
    assert (choices([1, 2]), listing("ab"), listing([])) == ("1, 2", "'a', 'b'", "none")
    assert listing("abcd", 3) == "'a', 'b' and 2 more"


def test_only_a_close_name_is_suggested():
    assert suggestion("LENGHT", ["width", "Length"]) == " (did you mean 'Length'?)"
    assert suggestion("mass", ["width", "Length"]) == ""


def test_a_probability_is_never_rounded_to_certainty():
    assert [probability(chance) for chance in (0.91, 0.994, 0.996, 1)] == ["91 %", "99 %", *["over 99 %"] * 2]
