"""Zhang's inversion on a synthetic survey in feet: python examples/zhang2011/run.py -o DIR"""

import argparse
from pathlib import Path

import pandas as pd

import pyanray as pa
from pyanray.plot import buried_array_figure

FOOT = 0.3048
IN_FEET = {name: f"{name}_ft" for name in ("x", "y", "z", "top")}
IN_FEET |= {name: f"{name} (ft/s)" for name in ("vp0", "vs0")}


def write_in_feet(project: pa.Project, folder: Path) -> Path:
    """The project's files, as a survey in the United States would have them."""
    file = pa.io.write_project(project, folder)
    model = project.model.to_frame()[["top", "vp0", "vs0"]]
    tables = {"model": model, "receivers": project.receivers, "sources": project.sources}
    for name, table in tables.items():
        feet = table.assign(**(table.filter(IN_FEET) / FOOT).round(6)).rename(columns=IN_FEET)
        pa.io.write_table(feet, folder / f"{name}.csv")
    return file


def variants(project: pa.Project) -> pd.DataFrame:
    """His three inversions: depths searched, depths held, and every start at 12,000 ft."""
    level = project.replace(sources=project.sources.assign(z=12000 * FOOT))
    results = {
        "searched": pa.invert_buried_array(project),
        "held": pa.invert_buried_array(project, depth_range=0),
        "from 12000 ft": pa.invert_buried_array(level),
    }
    return pd.concat({name: each.anisotropy for name, each in results.items()}, names=["depths"])


def main(folder: Path) -> None:
    survey = pa.synthetic.buried_array()
    project = pa.read_project(write_in_feet(survey.project, folder))
    result = pa.invert_buried_array(project)
    buried_array_figure(result, survey).savefig(folder / "methods.png", dpi=150)

    table = variants(project)
    pa.io.write_table(table.reset_index(), folder / "variants.csv")
    print("Synthetic picks, through epsilon 0.15 and delta 0.05\n")
    print(table.round(4).to_string(), end="\n\n")
    depths = result.depths.set_index("source")[["z_start", "z", "sigma_z", "linearised_z"]]
    depths.insert(0, "truth", survey.sources.set_index("source")["z"])
    print(f"Depths in feet\n{(depths / FOOT).round().astype(int).to_string()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Repeat Zhang et al. (2011) on synthetic picks.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    main(parser.parse_args().output)
