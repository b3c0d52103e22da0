"""agestock simulate"""

from typing import Annotated

from typer import Argument

from agestock.commands.console import number, progress, say, warn
from agestock.commands.options import Output, command
from agestock.settings import Publishing, Reading, Simulating, Working


@command
def simulate(
    result: Annotated[str, Argument(metavar="RESULT", help="What `solve` or `sweep` wrote.")],
    output: Output,
    simulating: Simulating,
    reading: Reading,
    working: Working,
    publishing: Publishing,
) -> None:
    """Replay each part's policy in a simulation, and flag the costs that it contradicts."""
    with progress("Simulating") as on_progress:
        from agestock.running.publishing import publish
        from agestock.simulating.job import simulate_job

        tally = publish(simulate_job(result, reading, simulating), output, working, publishing, on_progress)
    warn(tally.warning_lines("not simulated"))
    say(f"Simulated {tally.rows - tally.rejected:,} of {tally.rows:,} parts: {output}")
    say(f"  {name.capitalize() + ' cost':<32}{number(tally.totals[name]):>18}" for name in ("predicted", "simulated"))
    say(f"  {'Parts contradicted':<32}{tally.totals['contradicted']:>18,.0f}")
