"""The usual names of the catalogue's columns. Case, spacing and punctuation do not matter."""

ALIASES = {
    "part_id": "material, material number, material no, sku, sku nr, sku no, sku number, part, part no, part nr, "
    "part number, pn, item, item no, item number, item code, item id, stock code, article, article number",
    "distribution": "life distribution, lifetime distribution, failure distribution",
    "shape": "beta, β, weibull beta, weibull shape, shape parameter, weibull slope",
    "scale": "eta, η, weibull eta, weibull scale, scale parameter, characteristic life",
    "location": "failure free period, failure free life, weibull location, location parameter",
    "mean_life": "mtbf, mttf, average life, mean lifetime",
    "installed": "qty installed, installed qty, quantity installed, installed quantity, installed base, fleet size, "
    "population, positions",
    "order_cost": "ordering cost, cost per order, fixed cost, fixed order cost, po cost, setup cost",
    "failure_cost": "cm cost, corrective cost, corrective maintenance cost, unplanned cost, breakdown cost, "
    "cost of failure, unplanned replacement cost",
    "preventive_cost": "pm cost, preventative cost, preventive maintenance cost, planned cost, "
    "planned replacement cost",
    "holding_cost": "carrying cost, inventory cost, storage cost, inventory holding cost",
    "holding_rate": "carrying rate",
    "unit_price": "price, unit cost, cost price, purchase price, standard price",
    "min_order_qty": "moq, min order quantity, minimum order quantity, minimum order qty, min order, min lot size",
    "max_order_qty": "max order quantity, maximum order quantity, maximum order qty, max lot size",
    "order_multiple": "pack size, lot multiple, rounding value",
    "max_age": "maximum age, life limit, hard time",
    "lead_time": "delivery time, planned delivery time, supplier lead time",
    "review_period": "review interval, review cycle, stock review period, stock review interval, "
    "inventory review period, time between reviews",
    "order_ahead": "ordering ahead, order in advance, reserve ahead, preorder",
    "downtime_cost": "cost of downtime, outage cost",
    "target_fill_rate": "fill rate target",
    "current_order_qty": "current order quantity",
    "current_age": "current replacement age, current replace age, pm interval, current interval",
    "current_reorder_point": "current rop",
    "current_min": "current minimum, current min stock",
    "current_max": "current maximum, current max stock",
}


def aliases(name: str) -> tuple[str, ...]:
    return tuple(filter(None, ALIASES.get(name, "").split(", ")))
