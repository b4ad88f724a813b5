"""`pyanray simulate` and `pyanray image`."""

import argparse
from pathlib import Path
from typing import Any

from pyanray.cli.options._commands import Commands, add_scheduler, add_waveform_files

_PAIR: dict[str, Any] = {"type": float, "nargs": 2}
_MODEL = "a CSV file: top, vp0, vs0, [density, epsilon, delta, ...]"
_RECEIVERS = "a CSV file: receiver, x, y, z"
_CHAIN = (
    "For example: pyanray simulate model.csv receivers.csv --fractures fractures.csv "
    "--plane-wave 300 -o records; and then: pyanray image records --model model.csv "
    "--receivers receivers.csv -o image"
)


def add_commands(commands: Commands) -> None:
    _add_simulate(commands)
    _add_image(commands)


def _add_simulate(commands: Commands) -> None:
    purpose = "write synthetic records of discrete fractures, by 2-D finite differences"
    command = commands.add("simulate", purpose, "_simulate:simulate")
    command.epilog = f"It writes SOURCE.mseed for each source, and summary.json. {_CHAIN}"
    add = command.add_argument
    add("model", type=Path, metavar="MODEL", help=_MODEL)
    add("receivers", type=Path, metavar="RECEIVERS", help=_RECEIVERS)
    cracks = (
        "a CSV file: x1, z1, x2, z2, [bn, bt]. x is along the section; the normal and shear "
        "compliances are in m/Pa, such as 5e-10 (default: full of fluid)"
    )
    add("--fractures", type=Path, metavar="FILE", help=cracks)

    group = command.add_argument_group("the sources")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    table = "a CSV file: source, x, y, z; explosions, or forces where fx, fy or fz is given"
    add("--sources", type=Path, metavar="FILE", help=table)
    add("--plane-wave", type=float, metavar="DEPTH", help="or a plane wave that leaves that depth")
    add = group.add_argument
    add("--angle", type=float, metavar="DEG", help="its angle from straight up, toward +x")
    add("--wave", choices=("P", "SV"), help="its kind (default: P)")
    ricker = "of the Ricker wavelet (default: 100)"
    add("--frequency", type=float, default=100.0, metavar="HZ", help=ricker)

    _add_section(command, "enough to hold everything", "likewise")
    add = command.add_argument_group("the output").add_argument
    add("--duration", type=float, metavar="S", help="default: until S has crossed the section")
    add("--interval", type=float, metavar="S", help="default: under a sixteenth of the period")
    stills = "keep the wavefield at those times, as SOURCE.npz and SOURCE-1.png, ..."
    add("--snapshots", type=float, nargs="+", default=[], metavar="S", help=stills)
    add("--animation", action="store_true", help="draw the wavefield as SOURCE.gif")
    add("--component", choices=("x", "z"), default="z", help="to draw (default: z)")


def _add_image(commands: Commands) -> None:
    purpose = "image fractures by the S waves that they convert from P, with the sources unknown"
    command = commands.add("image", purpose, "_image:image")
    command.epilog = (
        "It stacks all the sources, and writes image.png, image.npz, ridges.csv, events.csv, "
        f"statuses.csv and summary.json. {_CHAIN}"
    )
    add_waveform_files(command)
    add = command.add_argument
    add("--model", type=Path, required=True, metavar="FILE", help=_MODEL)
    named = f"{_RECEIVERS}, named as the stations"
    add("--receivers", type=Path, required=True, metavar="FILE", help=named)
    each = "each file, or each folder, holds one source and names it (default: file)"
    add("--source-per", choices=("file", "folder"), default="file", help=each)
    picks = "whose P picks mark the direct waves, also in continuous records (default: find them)"
    add("--picks", type=Path, metavar="FILE", help=picks)
    add("--orientations", type=Path, metavar="FILE", help="as from pyanray orient")
    add_scheduler(command)

    add = command.add_argument_group("the records").add_argument
    add("--band", **_PAIR, metavar=("LOW", "HIGH"), help="in Hz (default: all that they hold)")
    add("--frequency", type=float, metavar="HZ", help="the dominant one (default: measured)")
    pulse = "from the direct P's peak to the start of its coda (default: measured)"
    add("--pulse", type=float, metavar="S", help=pulse)

    _add_section(command, "the array's span", "from the array down by 0.6 of its length")
    add = command.add_argument_group("the image").add_argument
    smooth = "sigma of the model's smoothing (default: half an S wavelength)"
    add("--smoothing", type=float, metavar="M", help=smooth)
    product = "divergence of the direct wave times curl of the coda (default), or Nihei's product"
    add("--condition", choices=("converted", "vector"), default="converted", help=product)
    stack = "signed cancels noise, if the sources lie to one side (default: envelope)"
    add("--stack", choices=("envelope", "signed"), default="envelope", help=stack)
    shown = "to draw, and take ridges from; signed parts close fractures under --condition vector"
    add("--show", choices=("strength", "signed"), default="strength", help=shown)
    weakest = "the weakest ridge to list, as S over P (default: 0.1, or more in a noisy image)"
    add("--threshold", type=float, metavar="RATIO", help=weakest)


def _add_section(command: argparse.ArgumentParser, width: str, depth: str) -> None:
    plane = (
        "It is the vertical plane through the receivers. Its x is east sin(azimuth) + north "
        "cos(azimuth): the easting, on a line that runs east. Lengths are in metres."
    )
    add = command.add_argument_group("the section", plane).add_argument
    add("--azimuth", type=float, metavar="DEG", help="default: the array's; a well needs it")
    add("--x", **_PAIR, metavar=("FIRST", "LAST"), help=f"default: {width}")
    add("--z", **_PAIR, metavar=("TOP", "BOTTOM"), help=f"default: {depth}")
    add("--spacing", type=float, metavar="M", help="default: a twelfth of an S wavelength")
    surface = "at its top: by default z = 0, or the highest point above that (default: none)"
    add("--free-surface", action="store_true", help=surface)
