"""Response schemas that cost nothing until somebody asks for /openapi.json.

Routes write their own JSON, so a `response_model` only documents it. FastAPI would still build a
validator for each, which slows the start and stalls the first reading.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_origin

from fastapi.datastructures import DefaultPlaceholder
from fastapi.routing import APIRoute
from pydantic import GetJsonSchemaHandler, TypeAdapter
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema
from pydantic_core.core_schema import union_schema


class _DescribedAs:
    def __init__(self, model: type) -> None:
        self._model = model

    def __get_pydantic_json_schema__(
        self, _anything: CoreSchema, describe: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        schema = TypeAdapter(self._model).core_schema
        return describe(union_schema([schema]))  # As a member, it is referred to by name.


class DocumentedRoute(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., object], **options: Any) -> None:
        model = options.get("response_model")
        is_deferred = get_origin(model) is Annotated  # A route that is copied comes here again.
        if model is not None and not isinstance(model, DefaultPlaceholder) and not is_deferred:
            options["response_model"] = Annotated[object, _DescribedAs(model)]
        super().__init__(path, endpoint, **options)
