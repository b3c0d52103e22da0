"""From one position's counts to the running tail sums of the whole fleet's."""

from agestock_kernels.lead_times.convolution import PAD, close, convolve
from agestock_kernels.lead_times.fleet import add_up_positions
from agestock_kernels.lead_times.one_position import BEFORE_INSTANT, BEFORE_INSTANT_PLANNED
from agestock_kernels.lead_times.part import Part
from agestock_kernels.lead_times.workspace import Workspace
from agestock_kernels.numerics.arrays import Floats, unsigned
from agestock_kernels.numerics.compilation import uncounted


@uncounted
def sum_tails(
    part: Part, work: Workspace, terms: int, other_positions: int, blur: float, offset: int, some_planned: bool
) -> int:
    """Fill `work.demand.tails` from `work.counts`, and return their length.

    `blur` is how much less or more demand the earliest and the latest deliveries see. The fleet's count is
    too high by `offset`.
    """
    others, spare = work.others[0], work.others[1]
    least = 1 if offset and not work.counts[BEFORE_INSTANT, 0] else 0  # so that the quicker recurrence can be used
    counts = work.counts[BEFORE_INSTANT, least:terms]
    first, width = add_up_positions(counts, other_positions, part.negligible, others, spare)
    first += least * other_positions
    reach = int(blur + 0.5)
    if reach:
        first, width = _blur(others, first, width, reach, spare)
        others = spare
    below_zero = max(offset - first, 0)  # such counts leave no request short
    first = max(first - offset, 0)
    length = max(first + width + terms - 1 - below_zero, 0)
    for row in (BEFORE_INSTANT, BEFORE_INSTANT_PLANNED):
        # The next row is the same count before a request. Summing both in one loop keeps the processor busy.
        before_instant, before_request = work.demand.tails[row], work.demand.tails[row + 1]
        convolve(work.counts[row, :terms], others, width, before_instant[first:], width + terms - 1)
        convolve(work.counts[row + 1, :terms], others, width, before_request[first:], width + terms - 1)
        if below_zero:
            for x in range(PAD, PAD + length):
                before_instant[x] = before_instant[x + below_zero]
                before_request[x] = before_request[x + below_zero]
            before_instant[PAD + length] = before_request[PAD + length] = 0.0
        at_least = at_least_sum = above = excess = excess_sum = 0.0
        for x in range(length - 1, -1, -1):
            place = unsigned(PAD + x)
            excess += above
            excess_sum += excess
            if x >= first:
                above += before_instant[place]
                at_least += before_request[place]
            at_least_sum += at_least
            before_instant[place] = excess_sum
            before_request[place] = at_least_sum
        if not some_planned:
            break
    return length


@uncounted
def _blur(counts: Floats, first: int, width: int, reach: int, blurred: Floats) -> tuple[int, int]:
    """Add a whole number from -reach to reach to a padded distribution. Counts below 0 become 0."""
    below_zero = max(reach - first, 0)
    share = 1.0 / (2 * reach + 1)
    running = folded = 0.0
    for i in range(width + 2 * reach):
        if i < width:
            running += counts[PAD + i]
        if i > 2 * reach:
            running -= counts[PAD + i - 2 * reach - 1]
        folded = (folded if i <= below_zero else 0.0) + max(running, 0.0) * share
        blurred[PAD + max(i - below_zero, 0)] = folded
    width += 2 * reach - below_zero
    close(blurred, width)
    return first - reach + below_zero, width
