"""`pyanray model-from-log`."""

from pathlib import Path

from pyanray.cli.options._commands import Commands


def add_commands(commands: Commands) -> None:
    purpose = "make a starting model from a well log, by Backus averaging"
    run = "_model_from_log:model_from_log"
    add = commands.add("model-from-log", purpose, run, "FILE", threads=False).add_argument
    add("las", type=Path, metavar="LAS", help="sonic and density logs of a vertical well")
    add("tops_file", nargs="?", metavar="TOPS", help="the same as --tops")
    add("--tops", help="a table top,[name,clay_kerogen]; or log depths: 300,850 (m) or 900,2500ft")
    add(
        "--gradients",
        action="store_true",
        help="of velocity and density, in all but the last layer",
    )
    add("--depth-shift", type=float, default=0.0, metavar="M", help="added to the log and the tops")
    for curve in ("depth", "vp", "vs", "density"):
        add(f"--{curve}", metavar="CURVE", help='a mnemonic, or one with its unit: "NAME (unit)"')
    add("--vp-vs", type=float, metavar="RATIO", help="to assume where there is no shear log")
    add("--keep-spikes", action="store_true", help="for a blocked or coarse log")
    add("--moduli", type=Path, metavar="FILE", help="write the moduli and brittleness, as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw the log and the model")
