"""Sending models to an executor, and counting them."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pyanray._jobs import run_jobs
from pyanray._estimation.sampling import Cost
from pyanray._types import Floats, Progress


@dataclass
class Tally:
    executor: Executor | None
    progress: Progress
    total: int
    done: int = 0

    def run(self, cost: Cost, values: Floats, job_size: int) -> Floats:
        """The jobs are cut the same way for any executor, so even the rounding is the same."""
        jobs = (values[start : start + job_size] for start in range(0, len(values), job_size))
        costs = []
        for some in run_jobs(cost, jobs, self.executor):
            costs.append(some)
            if self.done < self.total:
                self.done += len(some)
                self.progress("trying models", self.done, self.total)
        return np.concatenate(costs)
