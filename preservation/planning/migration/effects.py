"""Works out what starting a plan would change in the policies, and in the site's generation."""

from preservation.catalogue.models import MigrationPlan, Policy
from preservation.layouts.layout_names import parse_choice
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.generations import usual_generation
from preservation.storage.policy.protection import Lowering, Protection, lowering_of
from preservation.tape.generations import generation_named


def changed_policies(plan: MigrationPlan) -> list[Policy]:
    """Return the policies that have a copy at the site in another layout than the plan's."""
    if not plan.layout:
        return []
    choice = parse_choice(plan.layout)
    others = [target for target in plan.site.targets.all() if target.choice != choice]
    return list(Policy.objects.filter(targets__in=others).distinct())


def plan_lowerings(plan: MigrationPlan) -> list[Lowering]:
    """Return each way in which starting or resuming the plan now would lower protection."""
    found = [_policy_lowering(plan, policy) for policy in changed_policies(plan)]
    before = Protection(generation=usual_generation(plan.site))
    after = Protection(generation=generation_named(plan.generation))
    found.append(lowering_of(f"the site {plan.site}", before, after))
    return [each for each in found if each]


def _policy_lowering(plan: MigrationPlan, policy: Policy) -> Lowering | None:
    choice, before = parse_choice(plan.layout), Protection.of(policy.targets.all())
    new = Scheme(choice.data, choice.parity)
    after = [(site, new if site == plan.site.name else old) for site, old in before.copies]
    return lowering_of(f"the policy {policy}", before, Protection(after))
