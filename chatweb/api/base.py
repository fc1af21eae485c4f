"""What all routes share: authentication, JSON parsing, and the success and error envelopes."""

import base64
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO, Any, ClassVar, TypeVar

import msgspec
from django.core.exceptions import ValidationError as DjangoValidationError
from django.db import IntegrityError, OperationalError
from django.db.models import Model, QuerySet
from django.http import Http404
from rest_framework import exceptions, parsers, renderers
from rest_framework.authentication import BaseAuthentication
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView, exception_handler

from chatweb import crypto
from chatweb.clients import keys
from chatweb.clients.models import ApiKey
from chatweb.clients.models.api_key import Scope

from . import access

logger = logging.getLogger(__name__)

MAX_BODY_BYTES = 2 * 1024 * 1024
MAX_DEPTH = 32

F = TypeVar("F", bound=Callable[..., Response])
M = TypeVar("M", bound=Model)


class TooLarge(exceptions.APIException):
    status_code = 413


class Conflict(exceptions.APIException):
    status_code = 409


class Unavailable(exceptions.APIException):
    status_code = 503


class KeyAuthentication(BaseAuthentication):
    """The key as a Bearer token, bare, as the Basic password, or as `?api-key=`."""

    def authenticate(self, request: Request) -> tuple[None, ApiKey]:
        scheme, _, rest = request.headers.get("Authorization", "").strip().partition(" ")
        key = rest.strip() if scheme.lower() == "bearer" else scheme
        if scheme.lower() == "basic":
            try:
                key = base64.b64decode(rest).decode().partition(":")[2]
            except ValueError:
                raise exceptions.AuthenticationFailed("The Basic header is not Base64.") from None
        key = key or request.query_params.get("api-key", "")
        if not key:
            raise exceptions.NotAuthenticated("Send an API key: Authorization: Bearer oky_…")
        try:
            return None, ApiKey.objects.get(digest=keys.digest(key))
        except ApiKey.DoesNotExist:
            raise exceptions.AuthenticationFailed("This API key is unknown.") from None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class JsonParser(parsers.BaseParser):
    """Takes JSON under any Content-Type, in any Unicode encoding, with or without a BOM."""

    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None
    ) -> Any:
        body = stream.read(MAX_BODY_BYTES + 1)
        if len(body) > MAX_BODY_BYTES:
            raise TooLarge(f"The body is over {MAX_BODY_BYTES} bytes.")
        try:
            data = msgspec.json.decode(body.decode(json.detect_encoding(body)))
        except UnicodeError:
            raise exceptions.ParseError("The body is not UTF-8.") from None
        except msgspec.DecodeError as error:
            raise exceptions.ParseError(f"The body is not valid JSON. {error}") from None
        except RecursionError:
            raise _too_deep() from None
        if not isinstance(data, dict):
            raise exceptions.ParseError("The body must be a JSON object.")
        _check_depth(data, MAX_DEPTH)
        return data


class Lenient(DefaultContentNegotiation):
    def select_parser(self, request: Request, parsers: Any) -> Any:
        return super().select_parser(request, parsers) or parsers[0]

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class Route(APIView):
    """Carries its own policy, so that a host project's REST_FRAMEWORK settings do not matter."""

    # The key needs all of these. There is no default, so that no route is open by oversight.
    scopes: ClassVar[Sequence[Scope]]
    # Whether it keeps to the key's clients. If not, a key that is limited to some is refused.
    per_client: ClassVar[bool] = False

    authentication_classes = [KeyAuthentication]
    permission_classes = []
    throttle_classes = []
    parser_classes: Sequence[type[parsers.BaseParser]] = [JsonParser]
    renderer_classes = [renderers.JSONRenderer]
    content_negotiation_class = Lenient
    versioning_class = None

    def check_permissions(self, request: Request) -> None:
        access.require(request, *self.scopes)
        if not self.per_client:
            access.require_all_clients(request, "use what all clients share")

    def get_exception_handler(self) -> Any:
        return _error_envelope


def documented(
    summary: str, body: Any = None, data: Any = None, query: Any = None
) -> Callable[[F], F]:
    """Names the serializers of a route, for the OpenAPI schema that scripts/build writes."""

    def annotate(method: F) -> F:
        method.__dict__["documentation"] = summary, body, data, query
        return method

    return annotate


def success(data: Any = None, message: str | None = None) -> Response:
    return Response({"message": message, "data": data})


def find(rows: QuerySet[M], pk: str, field: str = "pk") -> M:
    try:
        return rows.get(**{field: pk})
    except (rows.model.DoesNotExist, DjangoValidationError):  # type: ignore[attr-defined]
        raise exceptions.NotFound(f"No {rows.model._meta.verbose_name} has this id.") from None


def _error_envelope(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, crypto.LostKey):
        error = Conflict(str(error))
    elif isinstance(error, IntegrityError):
        error = Conflict("Another request changed the same thing at the same time. Try again.")
    elif isinstance(error, OperationalError):
        logger.error("An API request failed on the database: %s", error)
        error = Unavailable("The database cannot be used right now. Try again.")
    response = exception_handler(error, context)
    if response is None:
        return None
    details = None
    if isinstance(error, exceptions.ValidationError):
        details = dict(_flatten(error.detail))
        message = " ".join(f"{name}: {problem}" for name, problem in details.items())
    else:
        message = "Not found." if isinstance(error, Http404) else str(error)
    response.data = {"error": message, "details": details, "message": message, "data": None}
    return response


def _flatten(detail: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, list) and all(isinstance(item, str) for item in detail):
        yield path or "body", " ".join(detail)
    elif isinstance(detail, list | Mapping):
        for key, value in detail.items() if isinstance(detail, Mapping) else enumerate(detail):
            inner = path if key == "non_field_errors" else f"{path}.{key}".removeprefix(".")
            yield from _flatten(value, inner) if value else ()
    else:
        yield path, str(detail)


def _check_depth(value: Any, left: int) -> None:
    if isinstance(value, dict | list):
        if not left:
            raise _too_deep()
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, left - 1)


def _too_deep() -> exceptions.ParseError:
    return exceptions.ParseError(f"The body is nested more than {MAX_DEPTH} levels deep.")
