"""agestock fit"""

from typing import Annotated

from typer import Argument

from agestock.cli.console import say, show_table
from agestock.cli.options import Output, command
from agestock.cli.runs import running
from agestock.schema.options import Fitting, Publishing, Reading, Working

_SHOWN = (
    "part_id",
    "status",
    "distribution",
    "shape",
    "scale",
    "mu",
    "failure_modes",
    "failures",
    "suspensions",
    "log_likelihood",
    "note",
)


@command
def fit(
    records: Annotated[
        str, Argument(metavar="RECORDS", help="part_id, time and event; or install_date and removal_date for time.")
    ],
    output: Output,
    fitting: Fitting,
    reading: Reading,
    working: Working,
    publishing: Publishing,
) -> None:
    """Fit each part's lifetime to its removal records. The result is for `solve --join`."""
    with running("Fitting", output, working, publishing) as run:
        from agestock.library.fit import make_job

        job = make_job(records, reading, fitting)
        run.publish(job, fate="not fitted")
    tally, unit = run.tally, job.facts["units"]["life"]
    say(f"Fitted {tally.rows - tally.rejected:,} of {tally.rows:,} parts, {tally.totals['weak']:,.0f} weakly: {output}")
    if (first := tally.digest) is not None:
        show_table(first.select(name for name in _SHOWN if name in first and first[name].count()))
        say([f"  and {tally.rows - first.height:,} more"] * (tally.rows > first.height))
    say([f"  Scales are in {unit}."] * bool(unit))
