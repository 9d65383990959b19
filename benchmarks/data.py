"""The data that benchmarks and tests read and the project does not bundle: `python -m benchmarks.data`.

They lie in the folder that the environment variable JAXOPT_MO_DATA names, by default `shared` beside the
checkout. Run as a script, this module says which data sets are there and how to get the others.
"""

import os
from pathlib import Path, PurePosixPath
from typing import NamedTuple

VARIABLE = "JAXOPT_MO_DATA"
CHECKOUT = Path(__file__).resolve().parents[1]


class DataSet(NamedTuple):
    """The files of one folder, separated by spaces; the GitHub repositories behind them; how to get them."""

    files: str
    repositories: tuple[str, ...]
    how: str


_HYDRUS, _UPDATING = "AgriHarmony/HYDRUS-1-D-gfortran", "ywang-structures/Structural-Model-Updating"
_TRUSS = "study.toml nodes.csv members.csv healthy.csv case1.csv case2.csv"
_NOT_PUBLISHED = "They were {} for this project and are not published, so there is nothing to download."

#: By their folders within the data folder.
DATA_SETS = {
    "data/calorimetry": DataSet(
        "cement_20C.csv",
        ("mj-hofmann/TAInstCalorimetry",),
        "Download and rename the sample export that was measured at 20 degrees and begins at -1874 s.",
    ),
    "data/hammer": DataSet(
        "impact.mat",
        ("Vibration-Testing/vibrationtesting",),
        "Download and rename the analyser's export at 1280 Hz that holds Time_chan_1, Time_chan_2 and"
        " Hf_chan_2.",
    ),
    "data/records": DataSet(
        "ambient_256Hz.npy suspension_bridge.mat",
        ("simonmarwitz/pyOMA", "ECheynet/SSICOV"),
        "Download and rename one of pyOMA's tests/files/measurement_*/*.npy (61,440 samples of 6 channels),"
        " and SSICOV's BridgeData.mat.",
    ),
    "data/uff": DataSet(
        "2411_and_2414.uff Sample_UFF58b_bin.uff TestLab_161_164_18_15_82.uff uff55_translation.uff"
        " uff55_sample_test_record10.uff time-history-not-all-columns-filled.uff",
        ("ladisk/pyuff",),
        "Download them from its folder data, and replace the spaces in their names by underscores.",
    ),
    "data/fe/abaqus": DataSet(
        "model.inp model_MASS1.mtx model_STIF1.mtx"
        " rotorDiscTest.inp rotorDiscTestMASS1.mtx rotorDiscTestSTIF1.mtx",
        ("JuliaFEM/FEMBeam.jl", "jgerstmayr/EXUDYN"),
        "Download the model's files from the first, and the rotor's from the second.",
    ),
    "data/fe/ansys": DataSet(
        "rotorAnsysMassMatrixSparse.txt rotorAnsysStiffnessMatrixSparse.txt"
        " rotorAnsysMatrixDofMappingVector.txt sparse.full",
        ("jgerstmayr/EXUDYN", "ansys/pymapdl-reader"),
        "Download the text files from the first, and sparse.full from the second.",
    ),
    "data/fe/nastran": DataSet(
        "inboard.bdf inboard_mk.op4 matrix_factory.pch", ("twmacro/pyyeti",), "Download them as they are."
    ),
    "data/calibration/onestep_outflow": DataSet(
        "outflow.csv",
        (_HYDRUS,),
        "Convert data/Examples/Inverse/ONESTEP/Fit.out to a table with a row of headings and the columns"
        " time (h), measured outflow and fitted outflow (cm, positive).",
    ),
    "data/calibration/dual_porosity_hydrus": DataSet(
        "infiltration.csv",
        (_HYDRUS,),
        "Convert the rows at multiples of 100 s of data/Examples/Direct/TEST9a/T_LEVEL.OUT to a table with a"
        " row of headings and the columns time (s), top flux (cm/s, positive downwards), and infiltration,"
        " transfer and storage (cm).",
    ),
    "data/calibration/fused_silica_cycles": DataSet(
        "indent.csv",
        ("micromechanics/micromechanics",),
        "Convert the sheet 'Test 001' of examples/Agilent/FQ.xls to a table with a row of headings and the"
        " columns time (s), load (mN) and depth (nm).",
    ),
    "cases/footbridge": DataSet(
        "study.toml model.mat sensors.csv modes.csv modes_with_scatter.mat",
        (_UPDATING,),
        "This is no plain download: write the study and its tables from the matrices and the measured modes"
        " of the example SteelPedestrianBridge.",
    ),
    "cases/four_storey": DataSet(
        "study.toml sensors.csv modes.csv",
        (_UPDATING,),
        "This is no plain download: write the study and its tables from the experiment of the example"
        " FourStoryStructure.",
    ),
    "cases/cracked_cantilever": DataSet(
        "study.toml healthy.csv damaged.csv",
        ("cgkrishnanunni/Sensitivity-based-Damage-Detection",),
        "This is no plain download: write the study and its tables from the cantilever's six experimental"
        " frequencies before and after the crack.",
    ),
    "cases/truss25": DataSet(_TRUSS, (), "`jaxopt-mo example truss25 FOLDER` writes an equivalent study."),
    "cases/truss72": DataSet(_TRUSS, (), "`jaxopt-mo example truss72 FOLDER` writes an equivalent study."),
    "cases/simulated_beam": DataSet(
        "study.toml sensors.csv healthy.csv damaged.csv", (), _NOT_PUBLISHED.format("simulated")
    ),
    "faults": DataSet(
        "headline_wrong_storey interval_misses_crack mirror no_damage_when_cold abaqus_STIF1.mtx"
        " ansys_mmf.txt mm164.uff small.lvm string_v7.mat string_v7.3.mat unit_g2_per_hz.csv",
        (),
        _NOT_PUBLISHED.format("made up or simulated"),
    ),
}


def path(inside: str = "") -> Path:
    """A file or folder within the data folder, whether it is there or not."""
    return Path(os.environ.get(VARIABLE) or CHECKOUT.parent / "shared").expanduser().absolute() / inside


def missing(inside: str) -> str:
    """What is lacking of the data sets at or under this path, and how to get it. Empty if nothing is."""
    wanted, advice = PurePosixPath(inside), []
    for folder, (files, repositories, how) in DATA_SETS.items():
        if not (wanted.is_relative_to(folder) or PurePosixPath(folder).is_relative_to(wanted)):
            continue
        if absent := [name for name in files.split() if not (path(folder) / name).exists()]:
            sources = " and ".join(f"https://github.com/{name}" for name in repositories)
            advice.append(f"{path(folder)} lacks {', '.join(absent)}.")
            advice.append(f"See {sources} for the source. {how}" if sources else how)
    hint = f"{VARIABLE} sets the data folder; see docs/results/data.md."
    return " ".join([*advice, hint]) if advice else ""


def available(inside: str) -> bool:
    """Whether the data at this path are there. If not, it prints why a benchmark is skipped."""
    if advice := missing(inside):
        print(f"Skipped: {advice}", flush=True)
    return not advice


if __name__ == "__main__":
    print(f"The data folder is {path()}.")
    for name in DATA_SETS:
        print(f"{name}: {missing(name) or 'complete'}")
