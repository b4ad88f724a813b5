"""Draws the figures of every example, Yu's thesis first, each into a folder of its own.

Long work that draws nothing more is left out: the tables of Gajek's tests I to IV and VI, the
ToC2ME inversion without priors, and nine in ten events of its catalogue. Each example's README
says how to run those. askja and toc2me need the public data in $PYANRAY_DATA/data.
"""

import argparse
import io
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
PICTURES = HERE.parent / "docs" / "pictures"
MOST_BYTES = 60_000  # of a picture in the docs

SCRIPTS = {
    "yu2016": ["run.py"],
    "gajek2021": ["run.py --figures-only"],
    "nihei2003": ["run.py", "transmission.py"],
    "toc2me": ["run.py --cases ps-held s-joint", "waveforms.py", "catalogue.py --every 10"],
    "baird2017": ["run.py"],
    "zhang2011": ["run.py"],
    "askja": ["run.py"],
}
NEED_DATA = ("askja", "toc2me")


def draw(name: str, output: Path) -> bool:
    """Runs one example's scripts, and says how it went. What they print goes to its log.txt."""
    data = os.environ.get("PYANRAY_DATA")
    if name in NEED_DATA and not (data and Path(data, "data", name).is_dir()):
        print(f"{name}: skipped, as it needs the data in $PYANRAY_DATA/data/{name}", flush=True)
        return True
    folder, start = output / name, time.monotonic()
    folder.mkdir(exist_ok=True)
    print(f"{name}: drawing", flush=True)
    with (folder / "log.txt").open("w") as log:
        for script, *options in map(str.split, SCRIPTS[name]):
            command = [sys.executable, HERE / name / script, *options, "-o", folder]
            if subprocess.run(command, stdout=log, stderr=log).returncode:
                ending = Path(log.name).read_text(errors="replace").splitlines()[-15:]
                print(f"{name}: {script} failed. {log.name} ends:", *ending, sep="\n", flush=True)
                return False
    count, seconds = len(list(folder.rglob("*.png"))), time.monotonic() - start
    print(f"{name}: done in {seconds:.0f} s; pictures in {folder}: {count}", flush=True)
    return True


def shrunk(file: Path, width: int) -> bytes:
    """A palette PNG, with as many colours as fit in `MOST_BYTES`."""
    with Image.open(file) as original:
        image = original.convert("RGB")
    image.thumbnail((width, 900), Image.Resampling.BICUBIC)
    for colours in (256, 128, 64, 32, 16):
        small, content = image.quantize(colours, Image.Quantize.MAXCOVERAGE), io.BytesIO()
        # The palette may miss pure white, which would leave the paper a little grey.
        small.putpalette([255 if level > 249 else level for level in small.getpalette()])
        small.save(content, "png", optimize=True)
        if content.tell() < MOST_BYTES:
            break
    return content.getvalue()


def write_pictures(drawn: Path) -> None:
    PICTURES.mkdir(exist_ok=True)
    (PICTURES / "overview.png").write_bytes(shrunk(drawn / "overview.png", 1100))
    for file in drawn.glob("figure-*[0-9].png"):
        (PICTURES / file.name.replace("figure", "yu")).write_bytes(shrunk(file, 1000))
    print(f"The gallery's pictures are in {PICTURES}")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SCRIPTS)}")
    parser.add_argument(
        "-o", "--output", type=Path, default="figures", metavar="DIR", help="by default, figures"
    )
    parser.add_argument(
        "--pictures", action="store_true", help="also write small copies of Yu's to docs/pictures"
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in SCRIPTS]:
        parser.error(f"there is no example {unknown[0]}; choose from {', '.join(SCRIPTS)}")
    names = [name for name in SCRIPTS if name in options.names or not options.names]
    if options.pictures and "yu2016" not in names:
        parser.error("--pictures needs yu2016")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.output}: {error.strerror}")

    with ThreadPoolExecutor(min(2, os.cpu_count() or 1)) as pool:
        drawn = list(pool.map(draw, names, [options.output] * len(names)))
    if failed := [name for name, is_drawn in zip(names, drawn, strict=True) if not is_drawn]:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
        return 1
    if options.pictures:
        write_pictures(options.output / "yu2016")
    return 0


if __name__ == "__main__":
    sys.exit(main())
