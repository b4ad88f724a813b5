"""Long work in pieces: sent to an executor, kept on disk, and joined in order."""

from pyanray._jobs._checkpoint import Checkpoint, discard_checkpoint
from pyanray._jobs._rows import joined, rows_of, with_rows
from pyanray._jobs._run import run_jobs

__all__ = ["Checkpoint", "discard_checkpoint", "joined", "rows_of", "run_jobs", "with_rows"]
