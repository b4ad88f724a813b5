"""`pyanray splitting measure`."""

from pathlib import Path
from typing import Any

from pyanray.cli.options._commands import Commands, add_scheduler, add_waveform_files


def add_commands(commands: Commands) -> None:
    purpose = "measure the fast direction and the delay, on records or on a catalogue"
    command = commands.add("measure", purpose, "_splitting_measure:measure", "FILE")
    add_waveform_files(command)
    times: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("START", "END")}
    add = command.add_argument
    where = "that holds both S waves: seconds from the first sample, or from each S pick"
    add("--window", **times, required=True, help=where)
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in Hz (default: no filter)")
    add("--max-delay", type=float, metavar="S", help="default: a quarter of the window")
    add("--method", choices=("eigenvalue", "correlation"), help="default: eigenvalue")
    add("--edges", type=int, metavar="N", help="starts, and ends, of trial windows (default: 10)")
    add("--spread", type=float, metavar="SHARE", help="of those, either way (default: 0.1)")
    add("--orientations", type=Path, metavar="FILE", help="of the geophones, as `orient` writes")
    add("--plots", type=Path, metavar="DIR", help="draw each measurement")

    add = command.add_argument_group("records without picks").add_argument
    meaning = "measure across a ray that travels in that azimuth, inclined so from straight up"
    add("--ray", type=float, nargs=2, metavar=("AZIMUTH", "INCLINATION"), help=meaning)
    add("--p-window", **times, help="measure across the motion of the P wave in that window")
    add("--travel-time", type=float, metavar="S", help="of the fast wave, for percent anisotropy")

    group = command.add_argument_group("a catalogue")
    add = group.add_mutually_exclusive_group().add_argument
    add("--picks", type=Path, metavar="FILE", help="measure wherever this table has an S pick")
    add("--project", type=Path, metavar="FILE", help="the same, with rays in the project's model")
    frames, default = ("tracer", "p-wave", "horizontal"), "tracer in a project, else horizontal"
    group.add_argument("--frame", choices=frames, help=f"default: {default}")
    add_scheduler(command)

    add = command.add_argument_group(
        "acceptance, by default as in Baird et al. (2017)"
    ).add_argument
    add("--min-quality", type=float, metavar="Q", help="default: 0.85")
    add("--min-snr", type=float, metavar="RATIO", help="default: 6")
    add("--max-fast-sigma", type=float, metavar="DEG", help="default: 10")
    add("--max-delay-sigma", type=float, metavar="S", help="default: 0.005")
