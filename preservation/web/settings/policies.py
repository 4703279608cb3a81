"""The pages that explain what each policy survives, and change its copies."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.actions.caller import Caller
from preservation.actions.families import change_policy, create_policy
from preservation.catalogue.models import Policy
from preservation.storage.policy.explanations import explain_policies, policies_to_explain
from preservation.web.form_pages import done, form_page, submit
from preservation.web.gate import SignedIn
from preservation.web.settings.policy_form import PolicyForm


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return render(
        request, "settings/policies.html", {"policies": explain_policies(policies_to_explain())}
    )


@needs(create_policy)
@form_page
def add(request: SignedIn) -> HttpResponse:
    form = PolicyForm(request)

    def act(name: str, **rows: str) -> HttpResponse:
        policy = create_policy(Caller(request.user), name, form.copies())
        return done(request, f"Added {policy}. Choose it on a family's page.", "policies")

    return submit(
        request, "settings/policy_form.html", form, act, heading="Add a policy", back="policies"
    )


@needs(change_policy)
@form_page
def edit(request: SignedIn, id: int) -> HttpResponse:
    policy = get_object_or_404(Policy, id=id)
    form = PolicyForm(request, policy)

    def act(**rows: str) -> HttpResponse:
        change_policy(Caller(request.user), policy, form.copies())
        return done(request, "Saved. Missing copies are made in the background.", "policies")

    return submit(
        request, "settings/policy_form.html", form, act, heading=f"Change {policy}", back="policies"
    )
