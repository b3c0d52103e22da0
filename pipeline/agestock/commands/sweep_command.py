"""agestock sweep"""

from typing import Annotated

from typer import Argument, Option

from agestock.commands.console import progress, say, show_table, warn
from agestock.commands.options import Output, command
from agestock.errors import UsageError
from agestock.settings import Publishing, Reading, Solving, Sweeping, Working


@command
def sweep(
    specification: Annotated[str, Argument(metavar="SPEC.toml", help="What to hold fixed and what to vary.")],
    sweeping: Sweeping,
    reading: Reading,
    solving: Solving,
    working: Working,
    publishing: Publishing,
    output: Output = "",
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the row count and an estimate of time and disk, and write nothing.")
    ] = False,
) -> None:
    """Solve a grid, a sample or a catalogue's what-if scenarios."""
    if not (output or dry_run):
        raise UsageError("Name the output with -o, or ask for --dry-run.")
    with progress("Sweeping") as on_progress:
        from agestock.running.publishing import publish
        from agestock.sweeps.estimates import estimate, require_room
        from agestock.sweeps.job import sweep_job

        job = sweep_job(specification, sweeping, reading, solving)
        if dry_run:
            say(estimate(job, output, working).lines())
        require_room(job, output, working, publishing)
        if dry_run:
            return
        tally = publish(job, output, working, publishing, on_progress)
    warn(tally.warning_lines())
    say(f"Solved {tally.rows - tally.rejected:,} of {tally.rows:,} rows: {output}")
    if tally.digest is not None:
        show_table(tally.digest)
