import numpy as np

from jaxopt_mo.files import read_modes
from tests.jaxopt_mo.identification.signals import HERTZ, RATE, SHAPES, vibration


def test_the_table_is_one_of_modes_and_the_page_draws(command, open_report, tmp_path):
    np.save(record := tmp_path / "record.npy", vibration())
    outcome = command(
        "identify", record, "--out", tmp_path / "modes.csv", "--rate", RATE, "--names", "a,<b>,c"
    )
    assert outcome.exit_code == 0 and "Found 3 modes in 150 s" in outcome.stdout
    modes = read_modes(tmp_path / "modes.csv", ["c", "<b>", "a"])
    assert (np.abs(modes.frequencies - HERTZ) < 4 * modes.frequency_std).all()
    assert (np.abs(modes.shapes - SHAPES[:, ::-1]) < 6 * modes.shape_std).all()
    page = open_report(tmp_path / "modes.html")
    assert page.locator("h2").all_inner_texts() == [
        "Modes",
        "Singular values",
        "Stabilisation diagram",
        "Mode shapes",
    ]
    assert page.locator("figure.wide path.measured").get_attribute("d").count("M") > 30
    assert "NaN" not in "".join(page.locator("path").evaluate_all("all => all.map(p => p.outerHTML)"))


def test_noise_fails_and_the_record_is_never_overwritten(command, tmp_path):
    np.savetxt(record := tmp_path / "noise.csv", np.random.default_rng(0).standard_normal((1000, 3)))
    outcome = command("identify", record, "--out", tmp_path / "modes.csv", "--rate", 10)
    assert outcome.exit_code == 1 and "Found no mode" in outcome.stdout
    assert len((tmp_path / "modes.csv").read_text().splitlines()) == 1 and (tmp_path / "modes.html").exists()
    assert "would be overwritten" in command("identify", record, "--out", record, "--rate", 10).output
