"""Prints the OpenAPI schema. It is built ahead, so that a server needs no schema generator."""

import json
import os
from typing import Any, cast

import django
from django.conf import settings

os.environ["DJANGO_SETTINGS_MODULE"] = "chatweb.settings"
settings.SPECTACULAR_SETTINGS = {
    "TITLE": "chatweb API",
    "VERSION": "1",
    "DESCRIPTION": "Compatible with Open Indexer's web chat client API.",
    "COMPONENT_SPLIT_REQUEST": True,
    "COMPONENT_SPLIT_PATCH": False,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "POSTPROCESSING_HOOKS": [],
    "APPEND_COMPONENTS": {"securitySchemes": {"apiKey": {"type": "http", "scheme": "bearer"}}},
}
django.setup()

from drf_spectacular.generators import SchemaGenerator  # noqa: E402
from drf_spectacular.openapi import AutoSchema  # noqa: E402
from drf_spectacular.types import OpenApiTypes  # noqa: E402
from drf_spectacular.utils import inline_serializer  # noqa: E402
from rest_framework import serializers  # noqa: E402

from chatweb.api import urls  # noqa: E402
from chatweb.api.base import Route  # noqa: E402


class Failure(serializers.Serializer[Any]):
    error = serializers.CharField()
    details = serializers.DictField(child=serializers.CharField(), allow_null=True)
    message = serializers.CharField()


class FromDocumented(AutoSchema):
    """Reads what `chatweb.api.base.documented` has put on each method."""

    def _part(self, index: int) -> Any:
        return getattr(self.view, self.method.lower()).documentation[index]

    def get_summary(self) -> Any:
        return self._part(0)

    def get_description(self, *args: Any) -> str:
        scopes = " and ".join(f"`{scope}`" for scope in cast(Route, self.view).scopes)
        return f"The key needs {scopes}."

    def get_operation_id(self) -> str:
        return f"{self.method.lower()}{type(self.view).__name__}"

    def get_auth(self) -> Any:
        return [{"apiKey": []}]

    def get_request_serializer(self) -> Any:
        return self._part(1)

    def get_override_parameters(self) -> Any:
        return [self._part(3)] if self._part(3) else []

    def get_response_serializers(self) -> Any:
        failures = dict.fromkeys((400, 401, 403, 404, 409, 413), Failure)
        if self._part(2) is bytes:
            return {(200, "*/*"): OpenApiTypes.BINARY, **failures}
        data = self._part(2) or serializers.JSONField(allow_null=True)
        fields = {
            "message": serializers.CharField(allow_null=True),
            "data": data() if isinstance(data, type) else data,
        }
        name = f"{self.method.title()}{type(self.view).__name__}Answer"
        return {200: inline_serializer(name, fields), **failures}

    def _is_list_view(self, serializer: Any = None) -> bool:
        return False


Route.schema = FromDocumented()
routes = [
    route for route in urls.urlpatterns if getattr(route.callback, "cls", None) is not urls.Unknown
]
schema = SchemaGenerator(patterns=routes).get_schema(public=True)  # type: ignore[no-untyped-call]
print(json.dumps(schema, indent=1, default=str))
