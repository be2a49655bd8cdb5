"""pydantic's complaints about a JSON or YAML file, in plain words."""

from pydantic_core import ErrorDetails


def reason(detail: ErrorDetails) -> str:
    """What is wrong with one value, to follow its place in a message."""
    message = detail["msg"].replace("Field required", "missing").replace("Input should", "should")
    message = message.removeprefix("Value error, ").partition(" or instance of")[0]
    value = detail["input"]
    return f"{message}, not {value[:40]!r}" if isinstance(value, str) else message
