"""The one solve stage: a chunk of parts in, the same rows with their results out."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from agestock.columns.column import Column
from agestock.columns.inputs import INPUTS
from agestock.columns.outputs import OUTPUTS, VERDICT
from agestock.errors import UsageError
from agestock.reading.layout import Layout, plan_layout
from agestock.reading.source import Chunk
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
    min_saving: float

    def __call__(self, chunk: Chunk) -> pl.DataFrame:
        frame, notes = self.layout.read(chunk)
        # Overflow is an answer here: it ends as a null age or a rejected row.
        with np.errstate(all="ignore"):
            inputs = check(frame, notes)
            results = Results(self.outputs, frame.height)
            for block, parts in solvable_blocks(inputs):
                solve_block(block, parts, results, self.min_saving)
            columns = results.finish(notes.rejected)
        return pl.concat([frame, notes.verdict(), columns], how="horizontal")


def plan_stage(header: Collection[str], defaults: Mapping[str, object] | None, min_saving: float) -> Stage:
    if not 0.0 <= min_saving < 1.0:
        raise UsageError(f"The minimum saving is a share from 0 to below 1 (0.001 is 0.1%), not {min_saving}.")
    layout = plan_layout(header, INPUTS, OUTPUTS, defaults or {})
    require_columns(layout.columns)
    return Stage(layout, {name: column for name, column in OUTPUTS.items() if name not in VERDICT}, min_saving)


def solvable_blocks(inputs: Inputs) -> Iterator[tuple[Block, Parts]]:
    for block in blocks(inputs):
        if parts := solvable_parts(block):
            yield block, parts
        elif len(rest := np.flatnonzero(block.in_chunk(True) & ~inputs.notes.rejected)):
            block = Block(inputs, rest, block.distribution)
            yield block, block.parts()
