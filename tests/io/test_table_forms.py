"""Each way to save a table gives the clean file's result, for all four tables alike."""

import re
import unicodedata
from pathlib import Path

import pandas as pd
import pytest
from support.saved_tables import CLEAN, TEXT, assert_same, csv, read, rows, typed, workbook

from pyanray import LayeredModel, Project

TEXT_FORMS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    **{
        f"comment in {page}": lambda text, page=page, word=word: (
            f"# {word}\n".encode(page) + text.encode()
        )
        for page, word in {"cp1251": "Скважина", "gbk": "微地震监测", "cp932": "微小地震"}.items()
    },
    "loose accents": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "titles": lambda text: "Event and station depth list\nSource,Pad 7\n\n# by hand\n" + text,
    "header behind #": lambda text: "Shot list\n# " + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "capitals": lambda text: text[: text.index("\n")].upper() + text[text.index("\n") :],
    "markdown fence": lambda text: f"```csv\n{text}```\n",
}
SYNONYMS = {
    "receiver": ("Station", "sta", "Geophone ID"),
    "source": ("Event", "event_id", "ShotNo"),
    "x": ("Easting", "east", "UTM X"),
    "y": ("Northing", "north", "UTM Y"),
    "z": ("TVD", "depth", "TVDSS"),
    "top": ("Depth", "Top TVD", "z_top"),
    "vp0": ("Vp", "P velocity", "\N{GREEK SMALL LETTER ALPHA}₀"),
    "vs0": ("Vs", "S-wave velocity", "β0"),
    "epsilon": ("eps", "ε", "ϵ"),
    "delta": ("Del", "δ", "Thomsen delta"),
    "gamma": ("gam", "\N{GREEK SMALL LETTER GAMMA}", "Γ"),
    "density": ("rho", "RHOB", "\N{GREEK SMALL LETTER RHO}"),
    "name": ("Formation", "Layer", "layer name"),
    "t0": ("Origin time", "OriginTime", "time"),
    "kind": ("Type", "source type", "Kind"),
    "phase": ("Phase hint", "type", "wave type"),
    "time": ("Arrival time", "pick", "t"),
    "sigma": ("Uncertainty", "error", "time_err"),
    "azimuth": ("Back-azimuth", "baz", "Az"),
}
UNITS = {
    **dict.fromkeys(("x", "y", "top"), ("ft", 0.3048)),
    "z": ("km", 1e3),
    "vp0": ("km/s", 1e3),
    "vs0": ("ft/s", 0.3048),
    "density": ("g/cm3", 1e3),
    "sigma": ("ms", 1e-3),
    "azimuth": ("deg", 1),
}


def in_units(frame, spelling="{} ({})"):
    known = {key: UNITS[key] for key in frame if key in UNITS}
    frame = frame.assign(**{key: frame[key] / factor for key, (_, factor) in known.items()})
    return frame.rename(columns={key: spelling.format(key, known[key][0]) for key in known})


def units_below(frame, delimiter=",", mark=""):
    units = [UNITS.get(key, ("-",))[0] for key in frame]
    head, body = csv(in_units(frame, "{}"), sep=delimiter, date_format="%FT%T.%f").split("\n", 1)
    return f"{head}\n{mark}{delimiter.join(units)}\n{body}"


def by_elevation(frame, heading):
    up = {key: -frame[key] for key in ("z", "top") if key in frame}
    return frame.assign(**up).rename(columns={key: heading.format(key) for key in up})


def grouped(frame, thousands, decimal):
    def spell(value):
        return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    return frame.assign(**{key: frame[key].map(spell) for key in frame.select_dtypes("number")})


def among_sheets(frame):
    others = {name.title(): rows(typed(name)) for name in CLEAN}
    return workbook(Notes=[["Source and station list"]], **others)


FRAME_FORMS = {
    **{
        f"synonyms {i}": lambda frame, i=i: frame.rename(columns=lambda key: SYNONYMS[key][i])
        for i in range(3)
    },
    **{
        f"units as {spelling}": lambda frame, spelling=spelling: in_units(frame, spelling)
        for spelling in ("{} ({})", "{}[{}]", "{}_{}", "{} {}", "{}, {}", "{} in {}", "{} / {}")
    },
    "elevation": lambda frame: by_elevation(frame, "Elevation (m)"),
    "above sea level": lambda frame: by_elevation(frame, "{} (m a.s.l.)"),
    "phases": lambda frame: frame.replace({"P": "qP", "SH": "Sh", "shot": "Perf"}),
}
FILE_FORMS = {
    **{name: lambda frame, form=form: csv(form(frame)) for name, form in FRAME_FORMS.items()},
    "units below": units_below,
    "dashes below": lambda frame: csv(frame).replace(
        "\n", "\n" + ",".join("-" * frame.shape[1]) + "\n", 1
    ),
    "units below, behind #": lambda frame: units_below(frame, " ", "# "),
    "1,000.5": lambda frame: csv(grouped(frame, ",", ".")),
    "1.000,5": lambda frame: csv(grouped(frame, ".", ","), sep=";"),
    "1 000,5": lambda frame: csv(grouped(frame, "\xa0", ","), sep=";"),
    "1'000.5": lambda frame: csv(grouped(frame, "'", "."), sep="\t"),
    "xlsx": lambda frame: workbook(Sheet1=[["Pad 7"], [], *rows(frame)]),
    "xlsx of text": lambda frame: workbook(Sheet1=rows(frame.astype(str))),
    "xlsx of several sheets": among_sheets,
}
DATES = (
    *("%Y/%m/%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p"),
    *("%d.%m.%Y %H:%M:%S,%f", "%d-%b-%Y %H:%M:%S.%f", "%A, %B %d, %Y %H:%M:%S.%f UTC"),
    *("%Y%m%dT%H%M%S.%fZ", "%Y%m%d%H%M%S.%f", "%Y%m%d_%H%M%S.%f", "%Y-%jT%H:%M:%S.%f"),
    *("%Y.%j %H:%M:%S.%f", "%Y:%j:%H:%M:%S.%f", "%d%b%Y:%H:%M:%S.%f"),
)
DATE_FORMS = {
    **{form: lambda time, form=form: (time.dt.strftime(form), None) for form in DATES},
    "zone": lambda time: (time.dt.tz_convert("-03:30").dt.strftime("%d %b %Y %T.%f %z"), None),
    "iso zone": lambda time: (time.dt.tz_convert("+08:00").dt.strftime("%FT%T.%f+08"), None),
    "compact zone": lambda time: (
        time.dt.tz_convert("-03:30").dt.strftime("%Y%m%dT%H%M%S.%f-03:30"),
        None,
    ),
    "two columns": lambda time: (time.dt.strftime("%T.%f"), time.dt.strftime("%d/%m/%Y")),
    "two columns, compact": lambda time: (time.dt.strftime("%T.%f"), time.dt.strftime("%Y%m%d")),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@pytest.fixture(scope="module")
def clean():
    return {name: typed(name) for name in CLEAN}


def in_project(clean, name, frame):
    tables = {key: clean[key] for key in ("receivers", "picks", "sources")} | {name: frame}
    return Project(LayeredModel(0, 3000, 1500), **tables)


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_a_way_to_save_the_text(folder, clean, form):
    for name, text in CLEAN.items():
        assert_same(read(folder, name, TEXT_FORMS[form](text)), clean[name])


@pytest.mark.parametrize("form", FILE_FORMS)
def test_a_way_to_lay_out_the_table(folder, clean, form):
    for name, frame in clean.items():
        assert_same(read(folder, name, FILE_FORMS[form](frame)), frame)


@pytest.mark.parametrize("form", ["synonyms 0", "units as {}_{}", "elevation", "phases"])
@pytest.mark.parametrize("name", ["receivers", "sources", "picks"])
def test_a_table_in_memory_may_be_laid_out_likewise(clean, name, form):
    given = FRAME_FORMS[form](clean[name])
    before, project = given.copy(), in_project(clean, name, given)
    pd.testing.assert_frame_equal(given, before)
    if form == "phases":
        assert project.survey.picks.phase.tolist() == [0, 2, 0]
        assert project.survey.is_shot.tolist() == [True, False]
    else:
        assert_same(getattr(project, name), clean[name])
    assert getattr(project.replace(name="again"), name) is getattr(project, name)


@pytest.mark.parametrize("form", DATE_FORMS)
def test_a_way_to_spell_dates(folder, clean, form):
    for name, key in ("sources", "t0"), ("picks", "time"):
        time, date = DATE_FORMS[form](clean[name][key])
        frame = clean[name].assign(**{key: time}, **{} if date is None else {"Date": date})
        assert_same(read(folder, name, csv(frame)), clean[name])
    survey = in_project(clean, "picks", frame).survey
    assert survey.picks.time.tolist() == [0, 0.3768, 0]
    assert survey.picks.t0[0] == -0.5


@pytest.mark.parametrize(
    "header",
    [
        "source,receiver,P,SH,sigma_p,sigma_sh,azimuth",
        "Event,Station,tp,tsh,P error,SH error,baz",
        "source,receiver,qP time,Sh_pick,sigma,sh_uncertainty,P azimuth",
    ],
)
def test_a_column_for_each_phase(folder, clean, header):
    one, two, three = clean["picks"].time
    text = f"{header}\n007,007,{one},{two},0.001,0.002,120.5\né2,007,,,,,\n"
    text += f"é2,Gé,{three},-,0.0015,,-30.25\n"
    expected = clean["picks"].assign(azimuth=[120.5, None, -30.25])
    found = read(folder, "picks", text)
    assert_same(found, expected)
    assert found.index.tolist() == [2, 2, 4]
    frame = pd.read_csv(folder / "table.csv", dtype=dict.fromkeys([*TEXT, "Event", "Station"], str))
    assert_same(in_project(clean, "picks", frame).picks, expected)


def test_the_examples_of_the_manual_give_the_same_picks(folder):
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text("utf-8")
    wide, long = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    assert_same(read(folder, "picks", wide), read(folder, "picks", long))
