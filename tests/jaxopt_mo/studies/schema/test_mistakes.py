import pytest

import jaxopt_mo as mo

MISTAKES = [
    ("beam", "length =", "lenght =", "[structure]: unknown key 'lenght' (did you mean 'length'?)"),
    ("beam", "[measured]", "[measurd]", "unknown key 'measurd' (did you mean 'measured'?)"),
    ("beam", "length = 2.0", "", "[structure] length: this is required"),
    ("beam", "length = 2.0", 'length = "2"', "[structure] length: should be a number, not '2'"),
    ("beam", "length = 2.0", "length = nan", "[structure] length: should be a finite number"),
    ("beam", "length = 2.0", "length = 2,0", "write numbers with a decimal point"),
    ("beam", "length = 2.0", "length = 0.002", "sensors.csv, row 2, column 'position': the sensor is not on"),
    ("beam", "elements = 100", "elements = 10.5", "[structure] elements: should be a whole number"),
    ("beam", "elements = 100", "elements = true", "[structure] elements: should be a whole number"),
    ("beam", "elements = 100", "elements = 10_000_000", "the limit is 100,000"),
    ("beam", '"beam"', '"bean"', "[structure]: kind should be one of 'beam', 'shear'"),
    ("beam", '"beam"', "“beam”", "use straight quotes"),
    ("beam", '"cantilever"', '"glued"', "[structure]: supports"),
    ("beam", "damaged.csv", "damagd.csv", "damagd.csv (did you mean 'damaged.csv'?)"),
    ("building", "[parameters]", "[allowances]\ndrift = true\n[parameters]", "drift: should be a share"),
    (
        "building",
        "[parameters]",
        "[allowances]\nmasses = [{ sensor = 'x', mass = [0, 9] }]\n[parameters]",
        "[allowances]: an unknown mass is at sensor 'x'",
    ),
    (
        "building",
        'kind = "parts"  # a stiffness factor for each storey; 1 is no change\nlower = 0.5\nupper = 1.5',
        'kind = "crack"',
        "[parameters]: a crack needs a beam",
    ),
    ("beam", '"damaged.csv"', "3", "[measured] current: should be a file's name"),
    ("beam", '"damaged.csv"', r'"C:\Users\me\d.csv"', "paths are relative to the study file"),
    ("beam", '"0.03%"', '"small"', "[measured] frequency_std: should be a number of Hz"),
    ("beam", '"0.03%"', "[0.1, -1]", "[measured] frequency_std, item 2: should be greater than 0"),
    ("beam", "title =", "format = 2\ntitle =", "format: should be 1, not 2"),
    ("building", "[42e3,", "[-42e3,", "[structure] masses, item 1: should be greater than 0"),
    ("building", "[90e6, 80e6,", "[80e6,", "[structure]: stiffnesses"),
    ("building", "lower = 0.5", "lower = 2.5", "[parameters]: the bounds are reversed"),
    ("building", "lower = 0.5", "lower = [0.5, 0.5]", "[parameters]: lower has 2 values"),
    ("building", "e6", "e3", "suggests kN for N"),
    ("building", 'sensors = "sensors.csv"', "", "names no table of sensors"),
    ("building", "upper = 1.5", "[optimiser]\nname = 'nsga9'", "[optimiser]: there is no algorithm"),
    ("building", "upper = 1.5", "[optimiser]\nname = 'nsga2'\npopsize = 9", "did you mean 'pop_size'"),
    ("building", "upper = 1.5", "[optimiser]\nmax_eval = 9", "[optimiser]: unknown key 'max_eval'"),
    ("building", "upper = 1.5", "[optimiser]\nmax_time = 0", "max_time: should be greater than 0"),
    ("building", "upper = 1.5", "[optimiser]\nstall_eval = 9", "did you mean 'stall_evals'"),
    ("building", "upper = 1.5", "[optimiser]\nmax_evals = 1e12", "the limit is 1,000,000,000"),
    ("building", "upper = 1.5", "[optimiser]\nname = 'de'\npop_size = 9_000_000_000", "lower pop_size"),
    ("truss25", "area = 6.4165e-6", "", "members.csv, row 2: the member has no area"),
    ("frame", "beam = {", "girder = {", "members.csv, row 6, column 'section': 'beam' is not among"),
    ("frame", "divisions = 2", "divisions = 6000", "of freedom, and the limit is 500,000; lower divisions"),
    ("hydration", '"hydration"', '"cement"', "[model]: kind should be one of 'hydration'"),
    ("hydration", "[0, 43200]", "[9, 1]", "objectives, item 2, window: the bounds are reversed"),
    ("soil", "n = 1.5", "n = [1, 2]", "n must be above 1, not 1"),
    ("soil", "theta_r = 0.10526", "theta_r = 0.5", "theta_r must stay below theta_s"),
    ("soil", '"flux", value = 50', '"flux"', "[model]: a 'flux' boundary needs a value"),
    ("indentation", "poisson_ratio = 0.2", "", "[model] poisson_ratio: this is required"),
    ("command", "lower = 0.5, upper = 1.5", "choices = []", "storey_1: choices should list at least one"),
    ("command", "lower = 0.5, upper = 1.5", "choices = [2, 3]", "nominal should be one of 2, 3, not 1"),
    ("command", "lower = 0.5", "choices = [1, 2]", "choices have no bounds"),
    ("command", "storey_3 =", "storey_4 =", "[model]: input.txt asks for {{storey_3}}"),
    ("command", '"{{python}}"', '"no-such-solver"', "[model]: the program 'no-such-solver' is not found"),
    ("sweep", "seeds", "seeds", "describes a sweep"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), MISTAKES)
def test_a_mistake_is_one_message_that_names_its_place(example, command, tmp_path, name, old, new, message):
    outcome = command("run", example(name, (old, new)), "--out", tmp_path / "out")
    assert outcome.exit_code == 1
    assert message in outcome.stderr
    assert outcome.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_sensor_names_that_do_not_match_are_named(example):
    path = example("building")
    sensors = path.with_name("sensors.csv")
    sensors.write_text(sensors.read_text().replace("floor3", "roof"))
    with pytest.raises(ValueError, match=r"modes\.csv.*roof"):
        mo.load_study(path)


def test_frequencies_in_radians_give_a_warning_that_says_so(example):
    path = example("building", ("42e3, 40e3, 40e3, 40e3, 30e3", "16e5, 16e5, 16e5, 16e5, 12e5"))
    assert any("rad/s" in warning for warning in mo.load_study(path).warnings)


def test_an_output_never_replaces_an_input(example, command):
    path = example("building", ('"modes.csv"', '"front.csv"'))
    measured = path.with_name("modes.csv").rename(path.with_name("front.csv"))
    before = measured.read_bytes()
    outcome = command("run", path, "--out", path.parent)
    assert outcome.exit_code == 1
    assert "is an input of this study" in outcome.stderr
    assert measured.read_bytes() == before


def test_a_population_that_cannot_fit_in_memory_is_refused(example, command, tmp_path):
    path = example("building", append="[optimiser]\nname = 'nsga2'\npop_size = 1_000_000_000")
    outcome = command("run", path, "--out", tmp_path / "out")
    assert outcome.exit_code == 1
    assert "memory" in outcome.stderr
