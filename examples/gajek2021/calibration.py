"""Tests I to VI of section 3.2.1, and Figures 20 and 24: models from the shots of five stages."""

from functools import partial

import numpy as np
import pandas as pd
from correctness import Judge
from matplotlib.figure import Figure

import pyanray as pa
from pyanray.plot import LABELS, marginals
from pyanray.synthetic import lubocino

STAGES = (1, 2, 3, 4, 5)
THOMSEN = ("epsilon", "delta", "gamma")
TABLE_2 = lubocino().model
TABLE_3 = {
    "I": (0.0560, 0.0937, 0.0272, 0.0387, 0.0262),
    "II": (0.0560, 0.3401, 0.1983, 0.1282, 0.1078),
    "III": (0.1088, 0.7106, 0.9158, 1.0000, 0.9801),
    "IV": (0.0842, 0.2517, 0.2862, 0.5735, 1.0000),
}

# A short search finds the valley, and Gauss-Newton its floor. No marginals are needed of these.
SEARCH = {"method": "neighbourhood", "models": 500, "batch": 50, "cells": 10}


def fitted(project, seed, **settings):
    return pa.invert(project.replace(**SEARCH, seed=seed, **settings))


def isotropic(project, seed):
    model = project.model.replace(epsilon=0, delta=0, gamma=0)
    bounds = {"vp0": (3300, 5300), "vs0": (1500, 3500)}
    return fitted(project, seed, model=model, shared=(), bounds=bounds)


def table_3(seeds, stages=STAGES):
    """CF0 and CF1 of tests I to IV, for each seed and stage."""
    without_sv, distant = partial(lubocino, phases=("P", "SH")), partial(lubocino, farther=1000)
    tests = {  # the survey, the inversion, and whether earlier stages' shots are kept
        "I": (without_sv, isotropic, False),
        "II": (without_sv, isotropic, True),
        "III": (lubocino, fitted, True),
        "IV": (distant, fitted, True),
    }
    rows = []
    for test, (survey, invert, keeps) in tests.items():
        judge = Judge(survey())
        for seed in seeds:
            for stage in stages:
                project = survey(seed, stages=STAGES[:stage] if keeps else [stage]).project
                factors = judge(invert(project, seed).model)
                rows.append({"test": test, "seed": seed, "stage": stage} | factors)
    return pd.DataFrame(rows)


def by_priors(seeds, stages=STAGES):
    """Test III again, but each stage has only its own shots and the last result as its prior."""
    judge, rows = Judge(lubocino()), []
    for seed in seeds:
        previous = None
        for stage in stages:
            project = lubocino(seed, stages=[stage]).project.replace(previous=previous)
            result = pa.invert(project) if previous else fitted(project, seed)
            previous = result.as_prior()
            factors = judge(result.model)
            rows.append({"test": "III by priors", "seed": seed, "stage": stage} | factors)
    return pd.DataFrame(rows)


def beside_his(table):
    """Our medians of CF0, each above his row."""
    ours = table.pivot_table("CF0", "test", "stage", aggfunc="median")
    his = pd.DataFrame(TABLE_3, index=STAGES).T[ours.columns]
    both = pd.concat({"ours": ours, "Gajek": his}, names=["whose", "test"]).swaplevel()
    return both.sort_index(ascending=[True, False])


def thinning_layer(seeds, thicknesses):
    """Test V: only the middle layer is anisotropic (Table 4)."""
    rows = []
    for thickness in thicknesses:
        anisotropy = {name: getattr(TABLE_2, name) * [0, 1, 0] for name in THOMSEN}
        truth = TABLE_2.replace(top=[0, 100, 100 + thickness], **anisotropy)
        judge = Judge(lubocino(model=truth))
        ranges = {
            name: values[:, None] + np.outer([0, 1, 0], [-0.03, 0.03])
            for name, values in anisotropy.items()
        }
        for seed in seeds:
            project = lubocino(seed, model=truth).project
            bounds, free = project.inversion.bounds | ranges, ("vp0", "vs0", *THOMSEN)
            model = fitted(project, seed, free=free, shared=(), bounds=bounds).model
            found = {name: getattr(model, name)[1] for name in THOMSEN}
            rows.append({"thickness": thickness, "seed": seed} | found | judge(model))
    return pd.DataFrame(rows)


def effective_anisotropy(seeds):
    """Test VI: one epsilon, delta and gamma for layers that each have their own (Table 5)."""
    rows = []
    for scenario, lowest in enumerate([(0.05, 0.01, 0.04), (0.1, 0.05, 0.13)], start=1):
        layers = np.transpose([(0.04, 0.02, 0.05), (0.07, 0.03, 0.09), lowest])
        truth = TABLE_2.replace(**dict(zip(THOMSEN, layers, strict=True)))
        judge = Judge(lubocino(model=truth))
        for seed in seeds:
            model = fitted(lubocino(seed, model=truth).project, seed).model
            rows.append({"scenario": scenario, "seed": seed} | judge(model))
    return pd.DataFrame(rows)


def figure_20(models=51_000) -> Figure:
    survey = lubocino()
    result = pa.invert(survey.project.replace(method="neighbourhood", models=models))
    figure = Figure((9, 6.5), layout="constrained")
    marginals(result, figure, truth=survey.model)
    figure.suptitle(f"Synthetic test III, stage 5: marginal densities from {models:,} models")
    return figure


def figure_24(table) -> Figure:
    figure = Figure((7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    by_thickness = table.groupby("thickness")
    for ax, names in ((top, THOMSEN), (bottom, ("CF0", "CF1"))):
        for name in names:
            low, median, high = (by_thickness[name].quantile(q) for q in (0.25, 0.5, 0.75))
            style = {"marker": "x", "ls": "--"} if name == "CF1" else {"marker": "o"}
            (line,) = ax.plot(median, **style, label=LABELS.get(name, name))
            ax.fill_between(median.index, low, high, color=line.get_color(), alpha=0.2, lw=0)
            if name in THOMSEN:
                ax.axhline(getattr(TABLE_2, name)[1], color=line.get_color(), ls=":")
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    top.set(ylabel="in the middle layer (dotted: truth)")
    bottom.set(xlabel="thickness of the middle layer (m)", ylabel="share of events", ylim=(0, 1.05))
    figure.suptitle(f"Synthetic test V: median and quartiles of {table['seed'].nunique()} seeds")
    return figure
