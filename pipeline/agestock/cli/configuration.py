"""--config: a command's arguments and options from a TOML file."""

from typing import Annotated, Any

from typer import Context, Option

from agestock.cli.console import plain_errors
from agestock.errors import AgestockError, UsageError, suggest

_PATHS = ("FILE", "OUT", "CATALOGUE", "SPEC", "RESULT", "RECORDS", "OLD", "NEW")  # how their metavars start


def _load(context: Context, name: str | None) -> str | None:
    if name is None:
        return None
    from agestock.inputs.toml_files import beside, load_toml

    known = {
        max(parameter.opts, key=len).lstrip("-").replace("-", "_"): parameter
        for parameter in context.command.params
        if parameter.name != "config"
    }
    with plain_errors():
        try:
            settings = load_toml(name)[0]
        except AgestockError as error:
            raise UsageError(str(error)) from None
        context.default_map = {}
        if "summary" in settings:
            context.meta["summary"] = beside(name, str(settings["summary"]))
        for key, value in settings.items():
            if (parameter := known.get(key.replace("-", "_"))) is None:
                raise UsageError(f"{name}: {context.info_name} has no option {key}. {suggest(key, known)}")
            context.default_map[str(parameter.name)] = _as_typed(name, key, parameter, value)
    return name


def _as_typed(file: str, key: str, parameter: Any, value: Any) -> Any:
    from agestock.inputs.toml_files import beside

    if isinstance(value, dict):
        value = [f"{left}={right}" for left, right in value.items()]
    if isinstance(value, list) and not parameter.multiple:
        raise UsageError(f"{file}: {key} takes one value.")
    texts = [str(each) for each in (value if isinstance(value, list) else [value])]
    if (parameter.metavar or "").startswith(_PATHS):
        texts = [beside(file, text) for text in texts]
    return texts if parameter.multiple else texts[0]


Config = Annotated[
    str | None,
    Option(
        metavar="FILE.toml",
        callback=_load,
        is_eager=True,
        help="Take arguments and options from this file. The command line goes first.",
    ),
]
