"""The CLI, `jaxopt-mo`. JAX loads only once a subcommand needs it."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from jaxopt_mo import __version__
from jaxopt_mo.identification.command import identify_command
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.running.status import stages_shown
from jaxopt_mo.studies import examples

_INTERRUPTED = 130
_FILE = click.Path(path_type=Path)
_out = click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results and the checkpoint.",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jaxopt-mo")
def main() -> None:
    """Locate damage in structures, calibrate models and compare optimisers.

    Start with: jaxopt-mo example beam my-study
    """


@main.command()
@click.argument("study", type=_FILE)
@_out
@click.option(
    "--resume", is_flag=True, help="Resume from the checkpoint in DIR, with the same or a larger budget."
)
@click.option(
    "--max-evals",
    type=click.IntRange(min=1),
    metavar="N",
    help="The budget of model evaluations, in place of the study file's.",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    metavar="N",
    help="The random seed, in place of the study file's.",
)
@click.option(
    "--max-time",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Stop the search after this time. It can be resumed with --resume.",
)
@click.option(
    "--stall-evals",
    type=click.IntRange(min=1),
    metavar="N",
    help="Stop the search once N evaluations in a row have brought no improvement.",
)
def run(
    study: Path,
    out: Path,
    resume: bool,
    max_evals: int | None,
    seed: int | None,
    max_time: float | None,
    stall_evals: int | None,
) -> None:
    """Run a study and say what it found.

    STUDY is a study file in TOML, or a folder that holds a study.toml. The run writes three files to DIR:
    front.csv (the Pareto-optimal solutions), result.json (for programs) and report.html (for people).
    """
    with _engine():
        with stage("Loading"):
            from jaxopt_mo.studies.study import load_study

        summary = load_study(study).run(
            out,
            resume=resume,
            max_evals=max_evals,
            seed=seed,
            max_time=max_time,
            stall_evals=stall_evals,
            say=_say,
        )
    _conclude(summary, out)


@main.command()
@click.argument("study", type=_FILE)
@click.option(
    "--count",
    type=click.IntRange(min=1),
    metavar="N",
    help="Plan a test: ignore any measured files, and assume that the lowest N modes will be measured.",
)
def modes(study: Path, count: int | None) -> None:
    """Compare a study's model with its measured modes.

    Prints the modes of the nominal model (the model before any updating), pairs them with the measured
    modes, and gives the smallest damage that these modes and sensors could detect. To plan a test before
    measuring, leave the measured files out of the study: the model's own modes then stand in for them.
    """
    with _engine():
        from jaxopt_mo.studies.nominal import describe_nominal_modes

        table, cautions = describe_nominal_modes(study, count)
    click.echo(table)
    for caution in cautions:
        _say(f"Warning: {caution}")


@main.command()
@click.argument("file", type=_FILE)
@_out
@click.option("--resume", is_flag=True, hidden=True, expose_value=False)
def sweep(file: Path, out: Path) -> None:
    """Run many algorithms, settings and seeds, and compare them.

    FILE is a sweep file in TOML. The sweep writes runs.csv, history.csv, fronts.csv, result.json and
    report.html to DIR. To resume an interrupted sweep, start it again with the same DIR: the runs that
    had finished are kept.
    """
    with _engine():
        from jaxopt_mo.studies.sweep import run_sweep

        summary = run_sweep(file, out)
    _conclude(summary, out)


@main.command(
    epilog="\b\nNAME is one of:\n" + "\n".join(f"  {n:12} {t}" for n, t in examples.titles().items())
)
@click.argument("name", type=click.Choice(list(examples.titles())), metavar="NAME")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), metavar="DIR")
def example(name: str, folder: Path) -> None:
    """Copy the example study NAME into DIR, to run or to start from."""
    with _plain_errors():
        file = examples.write(name, folder)
    command = "sweep" if file.stem == "sweep" else "run"
    click.echo(
        f"Wrote {file}. Run it with:\n  jaxopt-mo {command} {_quoted(file)} --out {_quoted(folder / 'out')}"
    )


@main.command()
@click.option(
    "--out",
    default="jaxopt-mo-check.json",
    show_default=True,
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write the results, which can be attached to a bug report.",
)
def check(out: Path) -> None:
    """Check that this machine's GPU or TPU agrees with its CPU.

    The same computations run on both and are compared, which takes about a minute.
    """
    with _engine():
        from jaxopt_mo.device_check.comparing import check_device

        failed = check_device(out, click.echo)
    click.echo(f"\nWrote {out}, which holds no path or name of yours.")
    if failed:
        faults = "".join(f"\n  {finding.name}: {finding.fault}" for finding in failed)
        raise click.ClickException(f"the check failed. Please attach that file to a bug report.{faults}")
    click.echo("All results agree with the CPU's.")


def _conclude(summary: dict[str, Any], out: Path) -> None:
    click.echo()
    _say(summary["finding"], bold=True)
    for line in (*summary["notes"], *(f"Warning: {warning}" for warning in summary["warnings"])):
        _say(line)
    click.echo(f"\nReport: {out / 'report.html'}")
    if summary["status"] in ("interrupted", "no feasible point"):
        sys.exit(_INTERRUPTED if summary["status"] == "interrupted" else 1)


def _say(text: str, bold: bool = False) -> None:
    text = "".join(character if character.isprintable() else " " for character in text)
    click.secho(textwrap.fill(text, 100, break_on_hyphens=False) if sys.stdout.isatty() else text, bold=bold)


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    """Bad input is one message. With JAXOPT_MO_TRACEBACK set, it is raised as it is."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        yield
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if os.environ.get("JAXOPT_MO_TRACEBACK"):
            raise
        if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
            advice = "lower pop_size or max_evals, or use a smaller model"
            raise click.ClickException(f"the run does not fit in memory; {advice}") from error
        if isinstance(error, OSError) and error.filename:
            raise click.ClickException(f"{error.filename}: {error.strerror}") from error
        if isinstance(error, ValueError | OSError):
            raise click.ClickException(str(error)) from error
        raise


@contextlib.contextmanager
def _engine() -> Iterator[None]:
    """JAX as studies need it. A scheduler's SIGTERM ends a run as Ctrl-C does."""
    with _plain_errors(), warnings.catch_warnings(), stages_shown(None), _seldom_collected():
        with stage("Loading JAX"):
            import jax

            from jaxopt_mo.running.programs import one_off
            from jaxopt_mo.storage.traces import TraceStore

        folder = _use_compilation_cache(jax.config)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with jax.enable_x64(), one_off(TraceStore(folder / "traces") if folder else None):
                yield
        finally:
            signal.signal(signal.SIGTERM, earlier)


@contextlib.contextmanager
def _seldom_collected() -> Iterator[None]:
    """Loading and tracing make millions of lasting objects, which the collector would walk many times."""
    earlier = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # and once more on the way out
    try:
        yield
    finally:
        gc.set_threshold(*earlier)


def _use_compilation_cache(config: Any) -> Path | None:
    """Turn JAX's cache on, and give its folder if that is on this machine."""
    import platformdirs

    folder = config.jax_compilation_cache_dir or str(platformdirs.user_cache_path("jaxopt-mo") / "xla")
    if is_local := "://" not in folder:
        try:
            Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            config.update("jax_enable_compilation_cache", False)
            return None
    config.update("jax_compilation_cache_dir", folder)
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    return Path(folder) if is_local and config.jax_enable_compilation_cache else None


main.add_command(identify_command(_engine, _say))
