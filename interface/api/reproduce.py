"""Redraw the paper's figures, write their numbers, and test what Section V says of them."""

from collections.abc import Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile

from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import as_path
from edgeplace.files.records import write_records
from edgeplace.models.errors import InputError, shown, unknown, whole_number
from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import CORRELATION_MODELS
from edgeplace.plots import FORMATS
from edgeplace.plots.canvas import save
from edgeplace.plots.cell import solution_columns
from edgeplace.plots.figures import draw_figure
from edgeplace.plots.solution import plot
from edgeplace.solvers.methods import solve
from edgeplace.validation.reproduce.claims import CLAIMS
from edgeplace.validation.reproduce.experiments import FIGURES
from edgeplace.validation.reproduce.report import PAPER_DRAWS, Reproduction
from edgeplace.validation.reproduce.running import run_sweeps
from edgeplace.validation.reproduce.samples import Samples
from edgeplace.validation.reproduce.verdicts import check_claim

QUICK_DRAWS = 3
MAX_DRAWS = 10_000


def reproduce(
    figures: Iterable[int | str] | int | str | None = None,
    *,
    out: str | PathLike[str],
    quick: bool = False,
    draws: int | None = None,
    seed: int = 0,
    correlation_model: str | None = None,
    format: str = "png",
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Reproduction:
    """Run these figures (2 to 10 and "extra"; by default all) and write them to the folder `out`.

    There are 100 draws, or 3 if `quick`, unless `draws` says otherwise. The claims are tested under
    all three readings of the correlation and the pictures show the first, unless
    `correlation_model` names one. CPU times aside, the numbers do not depend on the workers.
    The files of an earlier run are replaced, and any others of the same names only with `force`.
    """
    names = _figure_names(figures)
    usual = QUICK_DRAWS if quick else PAPER_DRAWS
    draws = whole_number("draws", usual if draws is None else draws, 2, MAX_DRAWS)
    seed = whole_number("seed", seed, 0)
    if correlation_model not in (None, *CORRELATION_MODELS):
        raise unknown("correlation_model", correlation_model, CORRELATION_MODELS)
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    folder = _writable_folder(out)
    for name in names:
        guard_output(folder / f"figure-{name}.{format}", "picture", force)
        for table in (f"figure-{name}.csv", f"figure-{name}-all-draws.csv", "claims.csv"):
            guard_output(folder / table, "table of a figure", force)

    readings = (correlation_model,) if correlation_model else CORRELATION_MODELS
    # The paper says nothing of the extra figure, so it is run only as it is drawn.
    runs = [(name, r) for name in names for r in (readings[:1] if name == "extra" else readings)]
    jobs = [(FIGURES[name], reading) for name, reading in runs]
    found = run_sweeps(jobs, draws, seed, workers=workers, scheduler=scheduler, progress=progress)

    files: list[Path] = []
    for number, name in enumerate(names):
        progress("drawing", number, len(names))
        by_reading = {r: found[FIGURES[name], r] for figure, r in runs if figure == name}
        files += _write_figure(name, by_reading, seed, folder / f"figure-{name}.{format}")
    findings = tuple(
        check_claim(claim, reading, found[FIGURES[claim.figure], reading])
        for claim in CLAIMS
        if claim.figure in names
        for reading in readings
    )
    if findings:
        run = {"seed": seed, "draws": draws}
        files.append(write_records(folder / "claims.csv", [asdict(f) | run for f in findings]))
    return Reproduction(names, draws, seed, readings, findings, tuple(files))


def _figure_names(figures: object) -> tuple[str, ...]:
    """In the paper's order, and each once."""
    if figures is None:
        return tuple(FIGURES)
    given = figures if isinstance(figures, Iterable) and not isinstance(figures, str) else [figures]
    names = [str(figure).lower() for figure in given]
    for name in names:
        if name not in FIGURES:
            raise InputError(
                f"there is no figure {shown(name)}; give numbers from 2 to 10, or extra"
            )
    return tuple(name for name in FIGURES if name in names or not names)


def _writable_folder(out: object) -> Path:
    """Tried before the run, which takes minutes."""
    if not isinstance(out, str | PathLike):
        raise InputError(f"out is {shown(out)}; give the name of a folder")
    folder = as_path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{out}: cannot be written ({reason}); choose another folder") from None
    return folder


def _write_figure(name: str, found: dict[str, Samples], seed: int, picture: Path) -> list[Path]:
    """The picture for the first reading, and the numbers for all."""
    drawn, samples = next(iter(found.items()))
    run = {"seed": seed, "draws": len(samples.values)}
    records = [
        {"correlation_model": reading} | record | run
        for reading in found
        for record in found[reading].records()
    ]
    table = picture.with_suffix(".csv")
    if name != "3":
        save(draw_figure(name, samples, drawn), picture)
        return [picture, write_records(table, records)]
    # Figure 3 shows one draw, and its claims are tested on all of them.
    instance = samples.sweep.scenario(samples.sweep.points[0], drawn).draw(seed)
    best = solve(instance, "exact")
    figure = plot(instance, best)
    figure.suptitle(f"Figure 3. The optimal solution\n(the first draw, {drawn} correlation)")
    save(figure, picture)
    columns = solution_columns(instance, best)
    users = [{key: v[k].item() for key, v in columns.items()} for k in range(instance.users)]
    all_draws = picture.with_name("figure-3-all-draws.csv")
    return [picture, write_records(table, users), write_records(all_draws, records)]
