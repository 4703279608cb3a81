"""The routes for users. A user is deactivated and never deleted, since histories name them."""

from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.accounts.users import locked_out_names
from preservation.actions.accounts import add_user, change_user, set_password, unlock_user
from preservation.api.fields import texts
from preservation.api.filtering import query_of
from preservation.api.views import RowsView, caller_of, checked
from preservation.catalogue.models import Family, Role, User
from preservation.filters.packages import UserFilter
from preservation.ingest.families import find_family


class UserSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField(source="username")
    role = serializers.ChoiceField(Role.values)
    email = serializers.CharField(allow_blank=True)
    families = texts(source="families.all")
    active = serializers.BooleanField(source="is_active")
    locked_out = serializers.SerializerMethodField(help_text="At one address or more.")
    last_login = serializers.DateTimeField(allow_null=True)

    def get_locked_out(self, user: User) -> bool:
        return user.username in self._locked

    @cached_property
    def _locked(self) -> set[str]:
        return locked_out_names()


class UserWithPasswordSerializer(serializers.Serializer[Any]):
    user = UserSerializer()
    password = serializers.CharField(help_text="Shown only now.")


class NewUserSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(max_length=150)
    role = serializers.ChoiceField(Role.values)
    email = serializers.CharField(required=False, allow_blank=True)
    families = texts(required=False, help_text="New ones are made.")


class UserChangeSerializer(serializers.Serializer[Any]):
    role = serializers.ChoiceField(Role.values, required=False)
    email = serializers.CharField(required=False, allow_blank=True)
    families = texts(required=False)
    active = serializers.BooleanField(required=False, help_text="False also revokes their tokens.")

    def validate_families(self, names: list[str]) -> list[Family]:
        return [find_family(name) for name in names]


class _UserView(RowsView[User]):
    queryset = User.objects.order_by("id").prefetch_related("families")
    serializer_class = UserSerializer


class Users(_UserView):
    @needs(Ability.ADMINISTER)
    @extend_schema(
        operation_id="users_list",
        parameters=[query_of(UserFilter)],
        responses=UserSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        """The users, oldest first."""
        return self.filtered(UserFilter)

    @needs(add_user)
    @extend_schema(request=NewUserSerializer, responses={201: UserWithPasswordSerializer})
    def post(self, request: Request) -> Response:
        """Add a user, with a generated password."""
        user, password = add_user(caller_of(request), **checked(NewUserSerializer, request.data))
        return Response({"user": UserSerializer(user).data, "password": password}, 201)


class OneUser(_UserView):
    @needs(Ability.ADMINISTER)
    def get(self, request: Request, id: int) -> Response:
        """One user."""
        return self.one()

    @needs(change_user)
    @extend_schema(request=UserChangeSerializer)
    def patch(self, request: Request, id: int) -> Response:
        """Change what is given. The last admin can be neither demoted nor deactivated."""
        change_user(
            caller_of(request),
            self.get_object(),
            **checked(UserChangeSerializer, request.data),
        )
        return self.one()


class UserPassword(_UserView):
    @needs(set_password)
    @extend_schema(request=None, responses=UserWithPasswordSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Replace a user's password with a generated one, which signs them out."""
        user = self.get_object()
        password = set_password(caller_of(request), user.username)
        return Response({"user": UserSerializer(user).data, "password": password})


class UserUnlock(_UserView):
    @needs(unlock_user)
    @extend_schema(request=None, responses={204: None})
    def post(self, request: Request, id: int) -> Response:
        """Forget a user's wrong passwords, which ends a lockout."""
        unlock_user(caller_of(request), self.get_object().username)
        return Response(status=204)
