"""One fill rate or one budget for a whole catalogue.

Under a charge (`steering`), every part solves on its own. From a high charge on stock, through none, to a high price on
shortage, the catalogue goes along one path from lean to full. `surveys` traces that path and measures points on it,
and `balancing` finds where it meets the limit. The result is then solved with the charge that each row was given.
`planning` runs those passes, and `frontier` picks the points of the path that are shown.
"""
