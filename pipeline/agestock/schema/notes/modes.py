"""Notes on failure modes: fitting each on its own, and solving with their combined life."""

from agestock.schema.notes.note import CELL, Note

MODES_DIFFER = Note(
    "modes_differ",
    "warning",
    "its failure modes have plainly different shapes, so one lifetime fits poorly: use --by-mode",
)
MODES_POOLED = Note(
    "modes_pooled", "info", "modes with under {least} failures ({modes}) are fitted together as the mode {name}"
)
RAREST_MODES_POOLED = Note(
    "rarest_pooled", "info", "a part has at most {most} modes, so its rarest are fitted together as the mode {name}"
)
BLANK_MODES = Note("blank_modes", "info", "failures with no failure_mode ({failures}) are fitted as the mode {name}")
MODE_RATE_CONSTANT = Note(
    "mode_rate_constant", "info", "the mode {name} has too few failures for a shape, so its rate is taken as constant"
)
WEAK_MODE = Note("weak_mode", "warning", "{modes}")
MODES_NOT_SEPARATED = Note(
    "modes_not_separated", "warning", "its failure modes cannot be fitted one by one, so all are fitted together"
)
UNREADABLE_MODES = Note(
    "bad_mode_list",
    "rejected",
    CELL + "write each as wear (shape 3.5, scale 900), with a shape from {least} to {most} and semicolons between",
)
TOO_MANY_MODES = Note("too_many_modes", "rejected", "failure_modes lists over {most} modes; merge the rarest")
MODES_ARE_WEIBULL = Note("modes_are_weibull", "rejected", CELL + "a part with failure_modes has Weibull modes")
SHAPE_BESIDE_MODES = Note("shape_beside_modes", "warning", "shape is not used, because the part has failure_modes")
MODES_STRETCHED = Note(
    "modes_stretched",
    "warning",
    "every mode's scale is multiplied by {factor} to agree with the part's scale or mean_life",
)
