"""agestock solve"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from agestock.columns.inputs import INPUTS
from agestock.commands import options
from agestock.commands.console import number, plain_errors, progress, say, warn

if TYPE_CHECKING:
    from agestock.running.tally import Tally

COLUMNS_HELP = "Input columns:\n\n\b\n" + "\n".join(f"{name:<24}{column.meaning}" for name, column in INPUTS.items())


def solve(
    catalogue: Annotated[str, Argument(metavar="CATALOGUE", help="A CSV or Parquet file, a folder, or a quoted glob.")],
    output: options.Output,
    schedule: Annotated[
        str | None, Option(metavar="FILE", help="Also write every unit's age under the unequal-age policy.")
    ] = None,
    defaults: options.Defaults = None,
    min_saving: options.MinSaving = 0.001,
    threads: options.Threads = None,
    chunk_rows: options.ChunkRows = options.CHUNK_ROWS,
) -> None:
    """Find the best policy for every part in a catalogue."""
    with plain_errors(), progress("Solving") as on_progress:
        from agestock.running.solve_run import solve_to

        tally = solve_to(
            catalogue, output, schedule=schedule, defaults=options.pairs("--set", defaults), min_saving=min_saving,
            threads=threads, chunk_rows=chunk_rows, on_progress=on_progress,
        )  # fmt: skip
    warn(tally.rejection_lines())
    say([f"Solved {tally.rows - tally.rejected:,} of {tally.rows:,} parts: {output}", *_totals(tally)])


def _totals(tally: "Tally") -> list[str]:
    cost = tally.totals["cost"]
    lines = [f"  {'Total cost per unit time':<32}{number(cost):>18}"]
    for name, words in (("one_for_one_cost", "one for one"), ("run_to_failure_cost", "run to failure")):
        other = tally.totals[name]
        share = f"  ({(other - cost) / other:.1%})" if other else ""
        lines.append(f"  {'Saving against ' + words:<32}{number(other - cost):>18}{share}")
    return lines
