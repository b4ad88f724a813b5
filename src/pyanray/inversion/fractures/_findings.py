"""What a search for fractures does not support, in plain words."""

from collections.abc import Iterator

import numpy as np

from pyanray.errors import Finding, some_of
from pyanray.inversion.fractures._evidence import Evidence
from pyanray.inversion.fractures._problem import Trial
from pyanray.inversion.fractures._region import ONE_UNKNOWN
from pyanray.models import names_fractures
from pyanray.survey import Project

_NAMES = ("ZN", "ZT")
_NARROW = 0.4  # the coverage of an even fan of about 115 degrees, out of 180
_ACROSS = 75.0  # degrees
_LOOSE = 0.5  # half of an interval, over the value


def fracture_findings(project: Project, evidence: Evidence) -> Iterator[Finding]:
    if evidence.is_detected:
        yield from _compliance_findings(project, evidence)
    else:
        yield Finding("no-fractures", _nothing_detected(project, evidence))
    yield from _background_findings(evidence)
    yield from _strike_findings(evidence)
    yield from _layer_findings(project, evidence)


def _fractures(trial: Trial) -> str:
    return "ZN = {:.2g} and ZT = {:.2g} 1/Pa".format(*trial.compliances)


def _nothing_detected(project: Project, evidence: Evidence) -> str:
    most = evidence.intervals[:, 1]
    limits = [
        f"{name} is below {limit:.2g} 1/Pa" if np.isfinite(limit) else f"{name} has no upper limit"
        for name, limit in zip(_NAMES, most, strict=True)
    ]
    strike = evidence.problem.strike
    where = "" if strike is None or np.isnan(strike) else f" at a strike of {strike:g} degrees"
    text = f"No fractures are detected{where}. At 95% confidence, {' and '.join(limits)}."
    middle = np.sqrt([np.prod(project.fractures.zn), np.prod(project.fractures.zt)])
    if np.isinf(most).any():
        text += " This survey cannot see such fractures at all, so they may well be there."
    elif (most > middle).any():
        text += " This survey cannot see fractures weaker than that, so they may well be there."
    return text


def _compliance_findings(project: Project, evidence: Evidence) -> Iterator[Finding]:
    settings = project.fractures
    for name, value, (least, most), ends in zip(
        _NAMES,
        evidence.best.compliances,
        evidence.intervals,
        (settings.zn, settings.zt),
        strict=True,
    ):
        if most - least > 2 * _LOOSE * value:
            yield Finding(
                "loose-compliance",
                f"The picks only bound {name}: anything from {least:.2g} to {most:.2g} 1/Pa "
                "fits the picks. Quote that range, not the value.",
            )
        elif not ends[0] <= value <= ends[1]:
            yield Finding(
                "outside-grid",
                f"{name} = {value:.2g} 1/Pa lies outside the grid, and the refinement alone found "
                f"it. Widen {name.lower()} under [fractures] to search around it.",
            )
    if (free := evidence.beyond_ratio) is not None:
        is_better = -evidence.excess(free) > ONE_UNKNOWN
        yield Finding(
            "ratio-limit",
            f"ZN/ZT is held at its limit, max_ratio = {settings.max_ratio:g}. Without it, "
            f"{_fractures(free)} fit {'clearly' if is_better else 'hardly'} better."
            + " Check the strike and the background model, or raise max_ratio."
            * is_better,
        )


def _background_findings(evidence: Evidence) -> Iterator[Finding]:
    background = evidence.background
    if np.isnan(background.azimuth_coverage):
        message = "No ray crosses the fractured layers, so this survey cannot see their fractures."
        yield Finding("fractures-unseen", message)
    elif background.azimuth_coverage <= _NARROW:
        yield Finding(
            "narrow-azimuths",
            "The azimuths are narrow: the rays through the fractured layers have a coverage of "
            f"{background.azimuth_coverage:.2f} out of 1. Such a survey cannot see fractures "
            "reliably, as an error in the layers' own anisotropy looks much the same. Add "
            "receivers or shots in other directions, near the depth of the fractures.",
        )
    if background.is_wrong:
        yield Finding(
            "wrong-background",
            "The background model does not fit the picks, and its error can pass for fractures; "
            "the confidence region allows for that roughly. Invert for it first, or together "
            "with zn and zt.",
        )
    elif evidence.is_detected and not evidence.stands_out(
        evidence.best.compliances, background.covariance
    ):
        yield Finding(
            "fractures-or-fabric",
            "This survey cannot tell the fractures from the layers' own anisotropy: other Thomsen "
            "parameters would fit as well with none. The result holds only if the model is exact.",
        )


def _strike_findings(evidence: Evidence) -> Iterator[Finding]:
    if (turned := evidence.turned) is not None:
        turn = abs(evidence.turn_to(turned))
        place = "across" if turn > _ACROSS else f"{turn:.2g} from"
        yield Finding(
            "wrong-strike",
            f"Fractures that strike at {turned.strike:.0f} degrees, {place} the given strike, fit "
            f"clearly better, with {_fractures(turned)}. The ranges hold only if the given strike "
            "is right. A strike runs along the fractures, clockwise from north. "
            'Try strike = "search".',
        )
    if evidence.is_detected and (rival := evidence.rival) is not None:
        yield Finding(
            "ambiguous-strike",
            f"The strike is ambiguous: {rival.strike:.0f} degrees, with {_fractures(rival)}, fits "
            f"about as well as {evidence.best.strike:.0f}. Give the strike, or add S picks.",
        )


def _layer_findings(project: Project, evidence: Evidence) -> Iterator[Finding]:
    model, layers = project.model, evidence.problem.layers
    is_guess = project.fractures.layers is None and not names_fractures(model._columns).any()
    if is_guess and layers.sum() > 1:
        yield Finding(
            "all-layers-fractured",
            "Every solid layer was given the same fractures. If only some have them, name those "
            "as layers under [fractures].",
        )
    details = [model._columns[name] for name in ("zv", "zh", "zn_bottom", "zt_bottom")]
    has_details = ~np.isnan(details).all(axis=0) | (abs(model._columns["fracture_dip"] - 90) > 0)
    if (replaced := np.flatnonzero(layers & has_details) + 1).size:
        yield Finding(
            "fractures-simplified",
            f"The search is for uniform, vertical fractures, so it dropped the zv, zh, dip or "
            f"gradient of those in layer {some_of(replaced)}. pyanray invert keeps them.",
        )
