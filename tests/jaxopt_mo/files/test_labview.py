import pytest
from scipy.constants import g as G

from jaxopt_mo.files import FileError, FileWarning, read_curve

pytestmark = pytest.mark.filterwarnings("error::jaxopt_mo.files.FileWarning")

END = "***End_of_Header***|\n"
TOP = f"LabVIEW Measurement|\nWriter_Version|2\nDate|2024/05/03\n{END}|\n"
TAGS = "Channels|2||\nY_Unit_Label|Newtons|g|\nX_Dimension|Time|Time|\nX0|{0}|{0}|\nDelta_X|0.125|0.125|\n"
HEADING = f"{END}X_Value|Force (Trigger)|Response|Comment\n"
ONE = TAGS.format(1) + HEADING + "1.000|7|1.500|first hit\n1.125|8|2.500\n"
LAYOUTS = {
    "one abscissa": ONE,
    "no abscissa": TAGS.format(1) + HEADING + "|7|1.500\n|8|2.500\n",
    "segments": TAGS.format(1) + HEADING + "|7|1.500\n|\n" + TAGS.format(1.125) + HEADING + "|8|2.500\n",
    "special block": "***Start_Special***\n5|5\n***End_Special***\n" + ONE,
    "an abscissa each": "Y_Unit_Label|kN||g|\nX_Dimension|Time||Time|\nX_Unit_Label|s||ms|\n"
    f"{END}X_Value|Force|X_Value|Response|Comment\n0|0.007|1000|1.500\n1|0.008|1125|2.500\n",
}


@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_channel_has_its_own_units(saved, layout, separator, mark):
    text = (TOP + LAYOUTS[layout]).replace(".", mark).replace("|", separator).replace("\n", "\r\n")
    path = saved(text, "a.lvm")
    response, force = read_curve(path, y="response", x_unit="s", y_unit="m/s^2"), read_curve(path, y="force")
    assert (response.x, response.y) == (pytest.approx([1, 1.125]), pytest.approx([1.5 * G, 2.5 * G]))
    assert (force.y, force.x_unit, force.y_unit) == (pytest.approx([7, 8]), "s", "N")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + ONE, "does not continue"),
        (ONE + TAGS.format(2).replace("|g|", "|mg|") + HEADING + "2|1|1\n", "does not continue"),
        (ONE + "l.25|1|1\n1.5|1|1\n", "row 15: this row is no number"),
        (ONE.replace("|g|", "|Volts|"), "'Volts' is unknown or cannot be converted"),
    ],
)
def test_blunders(saved, text, message):
    with pytest.raises(FileError, match=message):
        read_curve(saved((TOP + text).replace("|", "\t")), y="response", y_unit="m/s^2")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("|g|", "||", "no unit is stated"),
        ("Response", "Response (m/s^2)", "the one in its name is used"),
        ("0.125|0.125", "0.125|0.25", "differ in Delta_X"),
    ],
)
def test_doubts(saved, old, new, message):
    with pytest.warns(FileWarning, match=message):
        read_curve(saved((TOP + ONE).replace(old, new).replace("|", "\t")), y="response", y_unit="m/s^2")
