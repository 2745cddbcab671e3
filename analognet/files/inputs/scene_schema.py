"""A scene file's keys as a pydantic model, which can say what is wrong with them."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, create_model

from analognet.files.inputs.scene_keys import KEYS, REQUIRED, only_numbers
from analognet.files.inputs.validation import validate
from analognet.files.text import FilePath


def _model(keys: dict[str, Any]) -> type[BaseModel]:
    fields: dict[str, Any] = {
        key: (_annotation(kind), ...) if key in REQUIRED else (_annotation(kind) | None, None)
        for key, kind in keys.items()
    }
    return create_model("Table", __config__=ConfigDict(extra="forbid", strict=True), **fields)


def _annotation(kind: Any) -> Any:
    if kind is only_numbers:
        return Annotated[Any, AfterValidator(only_numbers)]
    return _model(kind) if isinstance(kind, dict) else kind


_SceneFile = _model(KEYS)


def validated(document: dict[str, Any], path: FilePath) -> dict[str, Any]:
    keys = validate(_SceneFile, document, path)
    return {key: dict(value) if isinstance(value, BaseModel) else value for key, value in keys}
