"""Measuring many files on all cores or a cluster, in order and in flat memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from image_tools.overlay import as_jpeg, as_png
from phm.core.errors import PhmError
from phm.core.executors import WorkerDiedError, cores, open_workers
from phm.core.files import write_file
from phm.core.text import printable
from phm.measuring.method import ImageMethod
from phm.measuring.paths import MASK_SUFFIX, OVERLAY_SUFFIX, find_images
from phm.measuring.results import ImageMeasurement
from phm.measuring.settings import FrameSettings
from phm.measuring.single import measure_image

THUMBNAIL_PX = 640  # the longest side of an image on the contact sheet
MIN_JOBS_FOR_A_POOL = 6  # starting workers takes as long as measuring this many
JOBS_AHEAD = 3  # for each worker: enough to keep it busy, and few enough to keep memory flat


@dataclass(frozen=True)
class Request:
    """What to measure on every image, and which pictures to make. `folder` anchors the paths on a cluster."""

    method: ImageMethod[Any]
    settings: FrameSettings
    overlays: Path | None = None
    masks: Path | None = None
    thumbnails: bool = False
    folder: Path = Path()


@dataclass(frozen=True)
class Job:
    """One image. `stem` names its output files; `error` is set if the input named no image."""

    path: Path
    stem: str
    error: PhmError | None = None
    page: int | None = None
    settings: FrameSettings | None = None  # if they differ from the request's


@dataclass(frozen=True)
class Outcome:
    """One image's measurement, or the error that prevented it, with a JPEG of its overlay if one was asked for."""

    file: str
    result: ImageMeasurement | PhmError
    thumbnail: bytes | None = None


def plan(inputs: Sequence[str]) -> list[Job]:
    """A job for each image that the inputs name, with output names that cannot collide."""
    jobs: list[Job] = []
    taken: set[str] = set()
    repeats: dict[str, int] = {}
    # A shell that expands a pattern also names the pictures that an earlier run wrote.
    for name in [name for name in inputs if not name.endswith((OVERLAY_SUFFIX, MASK_SUFFIX))] or inputs:
        try:
            paths = find_images(name, Path())
        except PhmError as error:
            jobs.append(Job(Path(name), "", error))
            continue
        for path in paths:
            stem, key = path.stem, path.stem.casefold()
            while stem.casefold() in taken:
                repeats[key] = repeats.get(key, 1) + 1
                stem = f"{path.stem}-{repeats[key]}"
            taken.add(stem.casefold())
            jobs.append(Job(path, stem))
    return jobs


def with_own_settings(jobs: Sequence[Job], request: Request) -> list[Job]:
    """The jobs, each with its share of what was drawn on one of their images."""
    images = [(job.path, request.settings) for job in jobs if job.error is None]
    own = iter(request.method.for_each(images, Path()))
    return [job if job.error else replace(job, settings=next(own)) for job in jobs]


def run_job(job: Job, request: Request) -> Outcome:
    """Measure one image and write its pictures. Whatever goes wrong stays in the outcome."""
    if job.error is not None:
        return Outcome(printable(job.path), job.error)
    try:
        measured = measure_image(
            request.folder / job.path, request.method, job.settings or request.settings, request.folder
        )
        overlay = measured.overlay() if request.overlays or request.thumbnails else None
        if overlay and request.overlays:
            write_file(request.folder / request.overlays / (job.stem + OVERLAY_SUFFIX), as_png(overlay))
        if request.masks:
            _save_mask(request.folder / request.masks / (job.stem + MASK_SUFFIX), as_png(measured.mask()))
        thumbnail = as_jpeg(overlay, THUMBNAIL_PX) if overlay and request.thumbnails else None
        return Outcome(measured.result.file, measured.result, thumbnail)
    except PhmError as error:
        message = error.message.removeprefix(f"{request.folder}{os.sep}")
        return Outcome(printable(job.path), PhmError(error.code, message))
    except Exception as error:  # one odd image must not end a batch of thousands
        return _failed(job, f"{type(error).__name__}: {error}")


def _save_mask(path: Path, content: bytes) -> None:
    if path.exists() and path.read_bytes() != content:
        raise PhmError("cannot_write", f"{path} exists and may hold corrections; remove it or choose another folder")
    write_file(path, content)


def _failed(job: Job, why: str) -> Outcome:
    error = PhmError("measurement_failed", printable(f"{job.path}: could not be measured ({why})"))
    return Outcome(printable(job.path), error)


def run_batch(
    jobs: Sequence[Job],
    request: Request,
    workers: int | None = None,
    work: Callable[[Job, Request], Outcome] = run_job,
    scheduler: str | None = None,
) -> Iterator[Outcome]:
    """Each job's outcome, in the jobs' order. A job that kills its worker fails alone."""
    if scheduler is None:
        workers = min(workers or (cores() if len(jobs) >= MIN_JOBS_FOR_A_POOL else 1), len(jobs))
        if workers <= 1:
            yield from (work(job, request) for job in jobs)
            return
    else:
        request = replace(request, folder=Path.cwd())
    pool, pending = open_workers(workers, scheduler), deque[tuple[Job, Future[Outcome]]]()
    try:
        for job in jobs:
            pending.append((job, pool.submit(work, job, request)))
            if len(pending) >= JOBS_AHEAD * pool.slots:
                yield _outcome(*pending.popleft())
        while pending:
            yield _outcome(*pending.popleft())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _outcome(job: Job, future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except WorkerDiedError:
        return _failed(job, "its worker died, perhaps for lack of memory")
    except Exception as error:  # the cluster is gone, or lacks this program
        return _failed(job, f"{type(error).__name__}: {error}")
