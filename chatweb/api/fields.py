"""Serializer parts for the API's conventions: camelCase names, and null as "not given"."""

from collections.abc import Mapping
from typing import Any

from rest_framework import serializers


class Body(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        fields = {}
        for name, field in super().get_fields().items():
            first, *rest = name.split("_")
            if rest and not field.source:
                field.source = name
            field.allow_null = field.allow_null or not (field.required or field.read_only)
            fields[first + "".join(map(str.title, rest))] = field
        return fields

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            data = {name: value for name, value in data.items() if value is not None}
        return super().to_internal_value(data)

    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        body = cls(data=data)
        body.is_valid(raise_exception=True)
        return dict(body.validated_data)


class Named(Body):
    id = serializers.UUIDField()
    name = serializers.CharField()


class Created(Body):
    id = serializers.UUIDField()
