"""Splits a chunk's good rows into blocks of one lifetime family each, as the kernels take them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agestock.columns.inputs import DISTRIBUTIONS
from agestock.solving.inputs import Inputs
from agestock_kernels.arrays import Flags, Floats
from agestock_kernels.lifetimes import make_family
from agestock_kernels.policies.parts import Parts

Where = slice | NDArray[np.intp]


@dataclass(frozen=True)
class Block:
    inputs: Inputs
    where: Where  # the block's rows within the chunk
    distribution: str

    def __getitem__(self, name: str) -> Floats:
        return self.inputs[name][self.where]

    def parts(self) -> Parts:
        return Parts(
            family=make_family(self.distribution, self["shape"]),
            scale=self["scale"],
            order_cost=self["order_cost"],
            failure_cost=self["failure_cost"],
            preventive_cost=self["preventive_cost"],
            holding_cost=self["holding_cost"],
        )

    def in_chunk(self, flags: Flags | bool) -> Flags:
        spread = np.zeros(self.inputs.count, np.bool_)
        spread[self.where] = flags
        return spread

    def reject(self, flags: Flags, column: str, cause: str) -> None:
        if flags.any():
            self.inputs.reject(self.in_chunk(flags), column, cause)


def blocks(inputs: Inputs) -> Iterator[Block]:
    good = ~inputs.notes.rejected
    for name in DISTRIBUTIONS if "distribution" in inputs else DISTRIBUTIONS[:1]:
        members = good & inputs.chosen("distribution", name)
        if members.any():
            yield Block(inputs, slice(None) if members.all() else np.flatnonzero(members), name)
