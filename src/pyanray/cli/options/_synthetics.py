"""`pyanray synthetics`."""

from pathlib import Path

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    purpose = "write synthetic three-component seismograms, and their picks"
    command = commands.add("synthetics", purpose, "_synthetics:synthetics", threads=False)
    add = command.add_argument
    for table in ("model", "sources", "receivers"):
        add(table, type=Path, metavar=table.upper(), help="a CSV file")
    holds = "slowness is for flat VTI layers, and holds at SV cusps (default: ray)"
    add("--method", choices=("ray", "slowness"), help=holds)
    add("--phases", help="of P, S, SV, SH, S1, S2, and wave codes such as 1:P-1:SV (default: P,S)")

    usual = (
        "One for all sources, with x east, y north and z down. By default it comes from their "
        "columns strike, dip, rake and moment or magnitude; without those, a shot is an explosion "
        "and an event is the double couple 30 60 45, of 1e6 N m."
    )
    add = (
        command.add_argument_group("the mechanism", usual)
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--explosion", type=float, metavar="MOMENT", help="in N m")
    fault = ("STRIKE", "DIP", "RAKE", "MOMENT")
    add("--double-couple", type=float, nargs=4, metavar=fault, help="in degrees and N m")
    entries = ("XX", "YY", "ZZ", "YZ", "XZ", "XY")
    add("--moment-tensor", type=float, nargs=6, metavar=entries, help="in N m")
    add("--force", type=float, nargs=3, metavar=("X", "Y", "Z"), help="in N")

    group = command.add_argument_group("the records")
    add = group.add_mutually_exclusive_group().add_argument
    add("--frequency", type=float, metavar="HZ", help="of the Ricker wavelet (default: 100)")
    samples = "a CSV file with the column amplitude, and a row for each sample"
    add("--wavelet", type=Path, metavar="FILE", help=samples)
    add = group.add_argument
    add("--interval", type=float, metavar="S", help="between samples (default: 0.0005)")
    add("--start", type=float, metavar="S", help="after the origin time (default: 0)")
    add("--duration", type=float, metavar="S", help="default: until the last arrival has passed")
    add("--motion", choices=("displacement", "velocity"), help="default: displacement")
    add("--snr", type=float, help="each record's peak over the RMS of its noise (default: none)")
    add("--seed", type=int, help="of the noise (default: 0)")
