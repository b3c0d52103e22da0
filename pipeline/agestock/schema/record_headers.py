"""Headers whose meaning depends on the form of the records, as patterns like those of `clues`."""

_NUMBER = r"( (id|no|nr|number|code|name|tag))?"
_UNIT = r"( (in )?(h|hrs?|hours|km|mi|miles|cycles|days|weeks|months|years))?"
_HOW_MANY = r"((n|no|num|number|qty|units|count)( of)? )?"
_DONE = r"(completion|completed|finish|finished|closed?|replacement|replaced|changed?|repair|service|failure|posting)"

AGE_WORDS = r"\b(time|age|life|ttf)\b"  # a header with one of these is a unit's age, and no meter or labour
HEADERS = {
    "position": rf"(position|func(t|tional)? ?loc(ation)?|floc|tplnr|asset|assetnum|equip(ment)?|equnr|vehicle|truck"
    rf"|machine|tag|fleet){_NUMBER}",
    "date": rf"((work order|wo|order|event|actual) )?({_DONE} )?date|date (of )?{_DONE}|{_DONE} (on|at)"
    r"|actual (finish|end)( date)?|actfinish|completed|datum|timestamp",
    "meter": rf"((hour ?)?meter|odo(meter)?|mileage|smu|counter|reading)( reading)?{_UNIT}",
    "work_order": rf"(work ?order|wo|wonum|order|job|notification){_NUMBER}",
    "lower": rf"(lower|left|from|interval start)( (bound|limit))?{_UNIT}",
    "upper": rf"(upper|right|to|interval end)( (bound|limit))?{_UNIT}",
    "failures": rf"{_HOW_MANY}(failures|failed|fails|deaths|events)( count)?",
    "suspensions": rf"{_HOW_MANY}(suspensions|suspended|censored|survivors|survived|withdrawn|withdrawals)( count)?",
    "censor": r"cens(or(ing)?)?( (code|flag|indicator))?",
}
