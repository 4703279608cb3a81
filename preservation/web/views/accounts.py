"""The pages for signing in and out, and for changing one's own password."""

from django.contrib.auth.views import LoginView, LogoutView, PasswordChangeView
from django.contrib.messages.views import SuccessMessageMixin
from django.urls import reverse_lazy

from preservation.accounts.permissions import Ability, needs


class _ChangePassword(SuccessMessageMixin, PasswordChangeView):  # type: ignore[type-arg]
    template_name = "accounts/password.html"
    success_url = reverse_lazy("packages")
    success_message = "Your password has been changed."


sign_in = needs(Ability.PUBLIC)(LoginView.as_view(template_name="accounts/sign_in.html"))
sign_out = needs(Ability.PUBLIC)(LogoutView.as_view(next_page="sign-in"))
change_password = needs(Ability.READ)(_ChangePassword.as_view())
