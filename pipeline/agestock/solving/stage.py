"""The one solve stage: a chunk of parts in, the same rows with their results out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from agestock.columns import outputs
from agestock.columns.column import Column
from agestock.errors import UsageError, suggest
from agestock.reading.layout import Layout
from agestock.reading.source import Chunk
from agestock.settings import Solving
from agestock.solving.blocks import Block, blocks
from agestock.solving.checks import check, require_columns
from agestock.solving.inputs import Inputs
from agestock.solving.models import solvable_parts, solve_block
from agestock.solving.results import Results
from agestock_kernels.policies.parts import Parts


@dataclass(frozen=True)
class Stage:
    layout: Layout
    outputs: Mapping[str, Column]
    kept: list[str]  # the columns that are written
    solving: Solving

    def __call__(self, chunk: Chunk) -> pl.DataFrame:
        frame, notes = self.layout.read(chunk)
        # Overflow is an answer here: it ends as a null age or a rejected row.
        with np.errstate(all="ignore"):
            inputs = check(frame, notes)
            results = Results(self.outputs, frame.height)
            for block, parts in solvable_blocks(inputs):
                solve_block(block, parts, results, self.solving)
            columns = results.finish(notes.rejected)
        return frame.hstack([*notes.verdict(), *columns])

    def described(self) -> dict[str, Column]:
        declared = {**self.layout.known, **outputs.OUTPUTS}
        return {name: declared[name] for name in self.kept if name in declared}


def plan_stage(layout: Layout, solving: Solving) -> Stage:
    require_columns(layout.columns)
    given = layout.columns
    wanted = outputs.RECOMMENDATION | outputs.COMPARISONS
    asked = outputs.ELASTICITIES if solving.elasticities else {}
    if "base_order_qty" in given:
        wanted |= outputs.REGRET
    if solving.columns is None:
        wanted |= asked
    else:
        possible = wanted | outputs.ELASTICITIES
        for name in solving.columns:
            if name not in (known := [*possible, *outputs.VERDICT, *given]):
                raise UsageError(f"This run has no column {name}. {suggest(name, known)}")
        wanted = {name: column for name, column in possible.items() if name in solving.columns or name in asked}
        given = [name for name in given if name in solving.columns] or given
    return Stage(layout, wanted, [*given, *outputs.VERDICT, *wanted], solving)


def solvable_blocks(inputs: Inputs) -> Iterator[tuple[Block, Parts]]:
    for block in blocks(inputs):
        if parts := solvable_parts(block):
            yield block, parts
        elif len(rest := np.flatnonzero(block.in_chunk(True) & ~inputs.notes.rejected)):
            block = Block(inputs, rest, block.distribution)
            yield block, block.parts()
