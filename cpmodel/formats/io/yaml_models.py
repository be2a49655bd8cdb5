"""YAML files read into pydantic models, with errors that name the line."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike, read_text
from cpmodel.formats.io.reasons import reason

Model = TypeVar("Model", bound=BaseModel)


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text for the model to type: PyYAML would misread `010`, `1e5` and `no`."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in rules if tag.endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


class YamlFile:
    """A parsed file that knows where each of its values stands."""

    def __init__(self, path: PathLike) -> None:
        self.name = Path(path).name
        text = read_text(path)
        try:
            loader = _TextLoader(text)
            self._root = loader.get_single_node()
            self.content = self._root and loader.construct_document(self._root)
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(f"{self.name}{line}: not valid YAML ({error.problem})") from None
        except (yaml.YAMLError, ValueError, RecursionError):
            raise InputError(f"{self.name}: not valid YAML") from None

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content)
        except ValidationError as error:
            raise InputError(
                f"{self.place(*detail['loc'])}: {reason(detail)}" for detail in error.errors()
            ) from None

    def place(self, *keys: str | int) -> str:
        """The file, line and field that some keys and indexes lead to."""
        fields = [key for key in keys if isinstance(key, str)]
        return ", ".join([self.name, f"line {self._line(keys)}", *fields[-1:]])

    def _line(self, keys: Sequence[str | int]) -> int:
        node = self._root
        for key in keys:
            if isinstance(node, yaml.MappingNode):
                node = next((value for name, value in node.value if name.value == key), node)
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
                node = node.value[key] if key < len(node.value) else node
        return node.start_mark.line + 1 if node else 1
