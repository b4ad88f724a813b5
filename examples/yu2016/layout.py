"""What several figures draw alike."""

import numpy as np

SHOTS = {"color": "C1", "mec": "k", "mew": 0.4, "ms": 11, "label": "shots"}


def name_layers(ax, model) -> None:
    """To the right of axes of depth."""
    faces = np.clip([*model.top, np.inf], *sorted(ax.get_ylim()))
    for name, middle in zip(model.name, (faces[1:] + faces[:-1]) / 2, strict=True):
        ax.text(1.03, middle, name, transform=ax.get_yaxis_transform(), size="small", va="center")


def draw_sideways(ax, survey) -> None:
    """A narrow section of the survey, to stand beside logs or profiles."""
    sources = survey.sources.groupby("kind")
    ax.plot("x", "z", "C2v", data=survey.project.receivers, ms=3, label="receivers")
    ax.plot("x", "z", "C0.", data=sources.get_group("event"), label="events")
    ax.plot("x", "z", "*", data=sources.get_group("shot"), **SHOTS | {"ms": 8})
    for top in survey.model.top[1:]:
        ax.axhline(top, color="0.85", lw=0.6, zorder=0)
    ax.set_xlabel("x, east (m)")
    ax.legend(frameon=False, fontsize="small", loc="upper right", handletextpad=0)
    name_layers(ax, survey.model)


def map_and_section(figure, survey) -> list:
    """Two axes with the receivers on them, each with the name of its upright coordinate."""
    plan, section = figure.subplots(1, 2)
    views = [(plan, "y"), (section, "z")]
    for ax, up in views:
        ax.plot("x", up, "C2v", data=survey.project.receivers, ms=4, label="receivers")
        ax.set(xlabel="x, east (m)", xlim=(-30, 680), aspect="equal")
    section.hlines(survey.model.top[1:], -30, 680, "0.85", lw=0.6, zorder=0)
    plan.set(ylabel="y, north (m)", ylim=(-40, 560), title="(a) Map")
    section.set(ylabel="depth (m)", ylim=(1960, 1360), title="(b) Section")
    return views
