from jaxopt_mo.studies import examples


def test_examples_say_that_their_data_are_not_measured():
    titles = examples.titles()
    assert all(
        "simulated" in title or "published" in title for name, title in titles.items() if name != "sweep"
    )
