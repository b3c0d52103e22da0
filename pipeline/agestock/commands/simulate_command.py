"""agestock simulate"""

from typing import Annotated

from typer import Argument

from agestock.commands.console import say
from agestock.commands.options import Output, command
from agestock.commands.runs import running
from agestock.formatting import number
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
    """Replay each part's policy in a simulation. Costs that it contradicts are flagged."""
    with running("Simulating", output, working, publishing) as run:
        from agestock.simulating.job import simulate_job

        run.publish(simulate_job(result, reading, simulating), fate="not simulated")
    tally = run.tally
    say(f"Simulated {tally.rows - tally.rejected:,} of {tally.rows:,} parts: {output}")
    say(f"  {name.capitalize() + ' cost':<32}{number(tally.totals[name]):>18}" for name in ("predicted", "simulated"))
    say(f"  {'Parts contradicted':<32}{tally.totals['contradicted']:>18,.0f}")
    if "targets_missed" in tally.totals:
        say(f"  {'Fill rates 0.5 below target':<32}{tally.totals['targets_missed']:>18,.0f}")
