"""Gajek's correctness factors: the share of a 5 m grid of events that a model locates rightly."""

import numpy as np
from scipy.spatial import KDTree

import pyanray as pa

CELL = 5.0  # m
MARGIN = 50.0  # m, around the shots


class Judge:
    """Exact picks from the nodes around a survey's shots, to be located on its whole section."""

    def __init__(self, survey):
        shots = survey.sources[["x", "z"]].to_numpy()
        self.receivers = survey.project.survey.receivers
        self.phases = survey.project.picks["phase"].unique()
        x, z = np.mgrid[0 : shots[:, 0].max() + 91 : CELL, 0:351:CELL].reshape(2, -1)
        self.nodes = np.column_stack([x, 0 * x, z])
        section = self.nodes[:, ::2]
        is_near = (section >= shots.min(axis=0) - MARGIN) & (section <= shots.max(axis=0) + MARGIN)
        self.events = self.nodes[is_near.all(axis=1)]
        self.picks = self._moveouts(survey.model, self.events)

    def __call__(self, model):
        """CF0, on the right node; and CF1, at most one node off in offset and in depth."""
        table = KDTree(self._moveouts(model, self.nodes), balanced_tree=False)
        miss = np.abs(self.nodes[table.query(self.picks)[1]] - self.events).max(axis=1)
        return {"CF0": np.mean(miss < CELL / 2), "CF1": np.mean(miss < 1.5 * CELL)}

    def _moveouts(self, model, points):
        times = np.hstack([pa.trace(model, points, self.receivers, p).time for p in self.phases])
        return times - times.mean(axis=1, keepdims=True)
