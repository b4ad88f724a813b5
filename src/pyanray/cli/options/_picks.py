"""The commands that compute travel times, or fit them to picks."""

from pathlib import Path

from pyanray.cli.options._commands import Commands, add_project, add_scheduler, length


def add_commands(commands: Commands) -> None:
    purpose = "write a synthetic project, invert it, and compare with the truth"
    demo = commands.add("demo", purpose, "_commands:demo")
    demo.add_argument("--seed", type=int, default=0, help="of the noise (default: 0)")
    demo.add_argument("--noise", type=float, default=0.0005, help="in seconds (default: 0.0005)")

    purpose = "compute travel times from each source to each receiver"
    times = commands.add("times", purpose, "_times:times", "FILE")
    for table in ("model", "sources", "receivers"):
        times.add_argument(table, type=Path, metavar=table.upper(), help="a CSV file")
    times.add_argument(
        "--phases", default="P,SV,SH", help="of P, SV, SH, S, S1, S2 (default: P,SV,SH)"
    )
    times.add_argument(
        "--arrivals", choices=("first", "direct", "all"), default="first", help="default: first"
    )
    times.add_argument(
        "--engine", choices=("auto", "layered", "shooting"), default="auto", help="default: auto"
    )

    for name, purpose in (
        ("invert", "fit the model and the events to the picks"),
        ("locate", "locate the events in the model as it is"),
        ("fractures", "search for the compliances and strike of vertical fractures"),
    ):
        command = commands.add(name, purpose, f"_commands:{name}")
        add_project(command)
        if name != "fractures":
            add_scheduler(command)

    purpose = "fit one epsilon and delta to P picks, linearised and exactly"
    buried = commands.add("buried-array", purpose, "_buried_array:buried_array")
    add_project(buried)
    buried.add_argument(
        "--depth-range",
        type=length,
        default="1000ft",
        metavar="M",
        help="how far an event may move up or down: metres, or such as 1000ft (the default)",
    )
