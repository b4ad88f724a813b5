import tomllib

import lasio
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import pyanray as pa
from pyanray.cli import main


def run(arguments):
    return main(["model-from-log", *arguments.split()])


def test_the_command_writes_what_the_call_returns(folder, capsys):
    (folder / "tops.csv").write_text("top,name,clay_kerogen\n1250,Shale,0.45\n1600,Lime,\n")
    outputs = "-o model.csv --moduli moduli.csv --plot log.png"
    assert run(f"well.las tops.csv --gradients --depth-shift -95 {outputs}") == 0
    log, tops = pa.io.read_log("well.las"), pa.io.read_tops("tops.csv")
    result = pa.model_from_log(log, tops, gradients=True, depth_shift=-95)
    assert pa.read_model("model.csv") == result.model
    pd.testing.assert_frame_equal(pd.read_csv("moduli.csv"), result.log.moduli())
    assert result.log.depth[0] == pytest.approx(4000 * 0.3048 - 95)
    assert imread("log.png")[..., :3].std() > 0.05

    printed = capsys.readouterr()
    settings = tomllib.loads(printed.out[printed.out.index("[inversion]") :].split("Wrote")[0])
    mean, sigma = pa.InversionSettings(**settings["inversion"]).prior_of("gamma", 2)
    assert (mean[0], *sigma) == (0.3, 0.1, np.inf)
    assert printed.err.startswith("warning: Layer 2 (Lime): it is a half-space")


def test_tops_in_feet_must_say_so(folder, capsys):
    assert run("well.las --tops 4000,5000ft -o model.csv -q") == 0
    assert pa.read_model("model.csv").top == pytest.approx([1219.2, 1524])
    assert tuple(capsys.readouterr()) == ("", "")
    assert run("well.las --tops 1220,1524 -o model.csv -q") == 0
    assert "taken as metres" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("well.las", "give the tops once"),
        ("well.las tops.csv --tops 1300", "give the tops once"),
        ("well.las --tops 1300,deep", "'deep' is not a depth"),
        ("well.las --tops 1500,1300", "not below the previous top"),
        ("well.las --tops 4000,5000", "no sample in this layer"),
        ("well.las --tops absent.csv", "absent.csv: cannot be read"),
        ("absent.las --tops 1300", "absent.las: cannot be read"),
        ("well.las --tops 1300 --vs DTSM", "did you mean 'DTS'"),
        ("well.las --tops 1300 --vp-vs 0.5", "ratio"),
        ("well.las --tops 1300 --moduli well.las", "is an input"),
        ("well.las --tops 1300 --plot log.bmp", "must end in"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(folder, capsys, arguments, words):
    assert run(f"{arguments} -o model.csv") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert [path.name for path in folder.iterdir()] == ["well.las"]


@pytest.mark.parametrize("option", ["", "--gradients"])
def test_a_real_log_gives_a_model_that_times_runs(public_data, folder, option):
    las = public_data / "well-logs" / "P-129_Kennetcook2.las"
    (folder / "real.las").symlink_to(las)
    assert run(f"real.las --tops 285,580,700,805,1330,1870 -o model.csv {option}") == 0
    (folder / "s.csv").write_text("source,x,y,z\nS,0,0,1900\n")
    (folder / "r.csv").write_text("receiver,x,y,z\nabove,0,0,285\nfar,3000,0,750\n")
    assert main(["times", "model.csv", "s.csv", "r.csv", "-o", "times.csv"]) == 0
    times = pd.read_csv("times.csv").set_index(["receiver", "phase"])["time"]
    assert times.count() == 6

    # A long wave is slower than the sum of the sonic's transit times, but only a little.
    with las.open() as stream:
        sonic = lasio.read(stream).df().loc[285:1900, ["DT", "DTS"]].mean() * 1615e-6 / 0.3048
    delay = times["above"][["P", "SH"]].to_numpy() / sonic.to_numpy() - 1
    assert ((delay > 0) & (delay < 0.01)).all()


@pytest.mark.parametrize(
    ("heading", "warns"), [("top", True), ("top (m)", False), ("top_m", False)]
)
def test_a_table_of_tops_for_a_log_in_feet_needs_a_unit(folder, capsys, heading, warns):
    (folder / "tops.csv").write_text(f"{heading},name\n1220,A\n1524,B\n")
    assert run("well.las tops.csv -o model.csv -q") == 0
    assert ("taken as metres" in " ".join(capsys.readouterr().err.split())) == warns


@pytest.mark.parametrize("tops", ["-100,1500", "-100 1500", "-100; 1500", "-0.1 km 1.5 km"])
def test_lists_of_tops_as_people_type_them(folder, tops):
    assert main(["model-from-log", "well.las", "--tops", tops, "-o", "model.csv", "-q"]) == 0
    assert pa.read_model("model.csv").top == pytest.approx([-100, 1500])
