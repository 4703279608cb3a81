"""Authenticates API callers by token, and checks their role against what each route needs."""

from typing import TYPE_CHECKING

from knox.auth import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed, MethodNotAllowed, ParseError
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from preservation.accounts.permissions import allows, needed_by
from preservation.api.throttling import count_bad_token
from preservation.catalogue.models import User

if TYPE_CHECKING:  # rest_framework.views imports this module
    from rest_framework.views import APIView


class BearerToken(TokenAuthentication):  # type: ignore[misc]
    def authenticate(self, request: Request) -> object:
        try:
            return super().authenticate(request)
        except AuthenticationFailed:
            count_bad_token(request)
            raise

    def authenticate_credentials(self, token: bytes) -> object:
        if not token.isalnum():  # knox would fail on bytes that are not text
            raise AuthenticationFailed("Invalid token.")
        return super().authenticate_credentials(token)


class AsDeclared(BasePermission):
    """Checks the ability that a view's method `@needs`. A method that declares none is refused."""

    message = "Your role does not allow this."

    def has_permission(self, request: Request, view: "APIView") -> bool:
        method = request.method or ""
        if method not in view.allowed_methods:
            raise MethodNotAllowed(method)
        if "%00" in request.get_full_path():  # PostgreSQL cannot even compare it
            raise ParseError("An address cannot hold a NUL character.")
        return allows(request.user, needed_by(getattr(view, method.lower())))


def caller(request: Request) -> User:
    assert isinstance(request.user, User), "only public routes have anonymous callers"
    return request.user
