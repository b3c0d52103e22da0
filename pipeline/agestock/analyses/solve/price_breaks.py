"""All-units discounts. A part's prices split its order quantities into tiers, each with costs of its own."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from agestock.errors import AgestockError
from agestock.inputs.checks.arrays import Inputs
from agestock.inputs.ids import IdIndex
from agestock.inputs.tables import open_table
from agestock.schema.inputs import PRICE_BREAKS
from agestock.schema.options import Reading
from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.policies.parts import Parts

MAX_BREAKS = 50


@dataclass(frozen=True)
class Tiers:
    """One row for each part. Column 0 is the catalogue's price from 1 unit on; a missing tier never starts."""

    start: Floats
    price: Floats
    holding_rate: Floats  # 0 where the holding cost does not follow the price

    def take(self, rows: Any) -> "Tiers":
        return Tiers(self.start[rows], self.price[rows], self.holding_rate[rows])

    def price_at(self, order_qty: Floats) -> Floats:
        tier = np.maximum((self.start <= order_qty[:, None]).sum(axis=1) - 1, 0)
        return self.price[np.arange(len(tier)), tier]

    def discount(self, price: Floats) -> Floats:
        return np.nan_to_num(self.price[:, 0] - price)


def discounted(parts: Parts, discount: Floats, holding_rate: Floats) -> Parts:
    return replace(
        parts,
        failure_cost=parts.failure_cost - discount,
        preventive_cost=parts.preventive_cost - discount,
        holding_cost=np.maximum(parts.holding_cost - holding_rate * discount, 0.0),
    )


class PriceBreaks:
    def __init__(self, given: Any, reading: Reading) -> None:
        table = open_table(given, PRICE_BREAKS, (), reading.for_other_files())
        if missing := [name for name in PRICE_BREAKS if name not in table.layout.columns]:
            raise AgestockError(
                f"{table.name} has no {', '.join(missing)}. Price breaks need {', '.join(PRICE_BREAKS)}."
            )
        whole, part, qty, price = table.whole(), *map(pl.col, PRICE_BREAKS)
        fault = (
            pl.when(pl.col("fault").is_not_null()).then("fault")
            .when(qty.is_null() | price.is_null() | (qty < 0) | (price < 0))
            .then(pl.lit("min_qty and unit_price must both be given, and at least 0"))
            .when(price.n_unique().over(part, qty) > 1).then(pl.lit("one min_qty has two prices"))
            .when(pl.len().over(part) > MAX_BREAKS).then(pl.lit(f"the part has over {MAX_BREAKS} breaks"))
        )  # fmt: skip
        frame = whole.frame[list(PRICE_BREAKS)].with_columns(
            part.str.strip_chars(), fault=whole.unreadable, place=pl.Series(whole.places)
        )
        self.breaks = frame.with_columns(
            fault=(f"price break at {whole.place_name} " + pl.col("place").cast(pl.String) + ": " + fault)
            .min()
            .over(part),
            count=pl.len().over(part),
        ).sort(part, qty)
        self.name, self.files, self.warnings = os.path.basename(table.name), table.files, table.remarks()
        self.index = IdIndex(self.breaks["part_id"])

    def tiers(self, inputs: Inputs) -> Tiers:
        first = self.index.find(inputs.frame["part_id"])
        fault = self.breaks["fault"].gather(first)
        inputs.notes.reject_for(fault)
        count = self.breaks["count"].gather(first).fill_null(0).to_numpy() * fault.is_null().to_numpy()
        start = np.full((inputs.count, count.max(initial=0) + 2), np.inf)
        start[:, 0], price = 1.0, np.full(start.shape, np.nan)
        for tier in range(1, start.shape[1] - 1):
            own = self.breaks["min_qty", "unit_price"][first.filter(pl.Series(count >= tier)) + (tier - 1)]
            start[count >= tier, tier], price[count >= tier, tier] = own.to_numpy().T
        price[:, 0] = np.where(inputs.given("unit_price") | (start[:, 1] > 1.0), inputs["unit_price"], price[:, 1])
        inputs.reject((count > 0) & np.isnan(price[:, 0]), "unit_price", "needed, to know what a price break takes off")
        deepest = price[:, 0] - np.fmin.reduce(price, axis=1)
        for name in ("preventive_cost", "failure_cost"):
            inputs.reject(
                deepest > inputs[name], name, "must include the part's price, but a price break takes off more"
            )
        return Tiers(start, price, np.nan_to_num(inputs["holding_rate"]))
