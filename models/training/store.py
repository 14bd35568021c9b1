"""Work that is kept on disk a piece at a time, so that an interrupted run loses little of it."""

import pickle
import time
from collections.abc import Callable, Sequence
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
_PIECE = 1000


def _make_piece(task: tuple[Callable[[Job], object], Sequence[Job], Path]) -> None:
    work, jobs, path = task
    began = time.process_time()
    results = [work(job) for job in jobs]
    path.with_suffix(".part").write_bytes(pickle.dumps((results, time.process_time() - began)))
    path.with_suffix(".part").replace(path)


def kept(
    work: Callable[[Job], Result], jobs: Sequence[Job], folder: Path, processes: int
) -> tuple[list[Result], float]:
    """Each job's result, and the processor's seconds that all of them took. `folder` must name the jobs."""
    folder.mkdir(parents=True, exist_ok=True)
    pieces = {at: jobs[at : at + _PIECE] for at in range(0, len(jobs), _PIECE)}
    paths = {at: folder / f"{at}-{len(piece)}.pickle" for at, piece in pieces.items()}
    if tasks := [(work, pieces[at], path) for at, path in paths.items() if not path.exists()]:
        with get_context("spawn").Pool(processes) as pool:
            for done, _ in enumerate(pool.imap_unordered(_make_piece, tasks), 1):
                print(f"{folder.name}: {done} of {len(tasks)} pieces", flush=True)
    loaded = [pickle.loads(path.read_bytes()) for path in paths.values()]
    return [result for results, _ in loaded for result in results], sum(seconds for _, seconds in loaded)
