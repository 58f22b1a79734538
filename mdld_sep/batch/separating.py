"""One mixture file to one result folder."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdld_sep.arrays import Blocks
from mdld_sep.audio.reading import open_stream
from mdld_sep.audio.stems import write_stems
from mdld_sep.batch.outcome import Outcome, Progress, attempt
from mdld_sep.blocks.recording import Recording, survey
from mdld_sep.blocks.workers import start_workers
from mdld_sep.datasets.folders import references_of
from mdld_sep.directional.mixture import DirectionalLaplacianMixture
from mdld_sep.errors import InputError
from mdld_sep.limits import MAX_SOURCES
from mdld_sep.pipeline import fit_model, modelled_points, rebuild_sources
from mdld_sep.registry import LOCATORS, METHODS
from mdld_sep.results import record as results
from mdld_sep.results.model_file import load_model, model_text
from mdld_sep.results.publishing import check_free, publishing, recover
from mdld_sep.settings import Settings
from mdld_sep.settings.validation import flatten

_FITTING_SHARE = 0.2


@dataclass(frozen=True)
class SeparationJob:
    mixture: Path
    folder: Path
    settings: Settings
    threads: int
    model: DirectionalLaplacianMixture | None = None
    report: bool = False
    skip_existing: bool = False
    origin: Path | None = None  # the folder that relative paths start from

    def __str__(self) -> str:
        return str(self.mixture)


@dataclass(frozen=True)
class Separated:
    model: DirectionalLaplacianMixture
    record: results.Record
    runner_up: int | None = None
    skipped: bool = False


def separate_file(job: SeparationJob, progress: Progress) -> Outcome[Separated]:
    return attempt(job.mixture, lambda warnings: _separate(job, progress, warnings))


def with_source_count(settings: Settings, mixture: Path) -> Settings:
    """Replace `sources: references` with the number of references that `mixture` has."""
    if settings.sources != "references":
        return settings
    count = len(references_of(mixture, "auto"))
    if not 1 <= count <= MAX_SOURCES:
        raise InputError(f"has {count} references beside it to take a count from; give -n")
    return dataclasses.replace(settings, sources=count)


def watched(recording: Recording, progress: Progress, start: float, end: float) -> Recording:
    """The same recording, reporting from `start` to `end` each time it is read."""

    def read() -> Blocks:
        done = 0
        for block in recording.stream.read():
            yield block
            done += block.shape[-1]
            progress(start + (end - start) * done / recording.samples)

    return dataclasses.replace(recording, stream=dataclasses.replace(recording.stream, read=read))


def _separate(job: SeparationJob, progress: Progress, warnings: list[str]) -> Separated:
    if job.origin:  # a worker of a cluster has a working directory of its own
        job = _seen_from(job, job.origin)
    stream = open_stream(job.mixture)
    settings = with_source_count(job.settings, job.mixture)
    recover(job.folder)
    if job.skip_existing and (earlier := _earlier_result(job, settings)):
        return earlier
    with start_workers(job.threads) as workers:
        recording = survey(stream, settings.input)
        model, runner_up = job.model, None
        if model is None:
            fitting = watched(recording, progress, 0, _FITTING_SHARE)
            model, runner_up = fit_model(
                fitting, LOCATORS[settings.locate.method], settings, workers
            )
        names = [f"source_{n + 1}.{settings.output.format}" for n in range(len(model.means))]
        check_free(job.folder, [*names, results.MODEL])
        rebuilding = watched(recording, progress, _FITTING_SHARE, 1)
        blocks = rebuild_sources(rebuilding, model, METHODS[settings.method], settings, workers)
        with publishing(job.folder) as draft:
            shape = 1 if settings.output.mono else stream.channels, recording.samples
            shares, gain = write_stems(blocks, [draft / name for name in names], stream.rate, shape)
            place, content = results.place_digest(job.mixture), results.content_digest(job.mixture)
            record = results.Record(
                job.mixture.name, place, content, _sizes(draft), shares.tolist(), gain, warnings
            )
            if job.report:
                from mdld_sep.report.page import write_report  # noqa: PLC0415 - slow to import

                points = modelled_points(recording, settings, workers)
                write_report(draft, recording, model, points, record, settings)
                record = dataclasses.replace(record, files=_sizes(draft))
            text = model_text(model, settings, result=dataclasses.asdict(record))
            (draft / results.MODEL).write_text(text, "utf-8")
    return Separated(model, record, runner_up)


def _seen_from(job: SeparationJob, origin: Path) -> SeparationJob:
    return dataclasses.replace(job, mixture=origin / job.mixture, folder=origin / job.folder)


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in sorted(folder.iterdir())}


def _earlier_result(job: SeparationJob, settings: Settings) -> Separated | None:
    """The result in the job's folder, if it is whole and this job would only make it again."""
    record = results.read_record(job.folder)
    if not record or not results.is_whole(job.folder, record):
        return None
    if record.content != results.content_digest(job.mixture):
        return None
    if job.report and results.REPORT not in record.files:
        return None
    then = flatten(results.model_document(job.folder).get("settings", {}))
    now = flatten(json.loads(json.dumps(dataclasses.asdict(settings))))
    if any(then.get(key, value) != value for key, value in now.items() if "blocks." not in key):
        return None
    model = load_model(job.folder / results.MODEL)
    if job.model and not (
        job.model.means.shape == model.means.shape and np.allclose(job.model.means, model.means)
    ):
        return None
    return Separated(model, record, skipped=True)
