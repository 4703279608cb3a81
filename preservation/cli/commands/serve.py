"""Run the web server, a worker and the scheduler."""

from argparse import ArgumentParser, Namespace

from preservation.cli.opening import locked, open_archive
from preservation.cli.output import Output
from preservation.cli.serving.address import Address
from preservation.cli.serving.supervisor import Supervisor, scheduler, web_server, worker
from preservation.errors import Unfinished, WrongUsage

ADMIN = "admin"
PARTS = ("web", "worker", "scheduler")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--bind",
        type=Address.parse,
        default="127.0.0.1:8000",
        metavar="HOST:PORT",
        help="where to listen (127.0.0.1:8000); port 0 takes any free one",
    )
    parser.add_argument(
        "--only", action="append", choices=PARTS, help="run just this part; may be repeated"
    )
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    home = open_archive()
    from django.db import connections

    _require_main_host()
    parts = given.only or PARTS
    makers = {"worker": worker, "scheduler": scheduler}
    background = [make(home) for part, make in makers.items() if part in parts]
    if "web" not in parts:
        connections.close_all()
        with Supervisor(background) as supervisor:
            running = output.report["running"] = [child.name for child in background]
            output.say(f"Running the {' and the '.join(running)} (Ctrl-C stops it)", style="bold")
            output.finish()
            supervisor.keep_running()
        return
    with given.bind.listen() as listener:
        address = Address(given.bind.host, listener.getsockname()[1])
        with locked(home):
            _ensure_admin(output)
        connections.close_all()
        with Supervisor([web_server(home, listener), *background]) as supervisor:
            while not supervisor.stopping and not address.answers():
                if dead := supervisor.dead():
                    raise Unfinished(f"The {dead[0].name} could not start. See its message above.")
            if not supervisor.stopping:
                _announce(address, output)
                supervisor.keep_running()


def _require_main_host() -> None:
    from preservation.catalogue.models import Site
    from preservation.jobs import hosts

    if not hosts.is_main_host():
        raise WrongUsage("This is the home of a site's worker. Run `strongroom worker` here.")
    if Site.objects.filter(own_worker=True).exists():
        hosts.require_shared_services()


def _ensure_admin(output: Output) -> None:
    from preservation.actions.accounts import add_user
    from preservation.actions.caller import Caller
    from preservation.catalogue.models import Role, User

    if User.objects.filter(role=Role.ADMIN).exists():
        return
    if User.objects.filter(username=ADMIN).exists():
        output.warn("Nobody is an admin. Add one with `strongroom user add NAME --role admin`.")
        return
    _user, password = add_user(Caller(None), ADMIN, Role.ADMIN)
    output.report["admin"] = {"name": ADMIN, "password": password}
    output.say(f"Made the user {ADMIN}. Password (shown only now): {password}")


def _announce(address: Address, output: Output) -> None:
    from django.conf import settings
    from django.http.request import validate_host

    output.report["address"] = address.url
    output.say(f"Strongroom is at {address.url} (Ctrl-C stops it)", style="bold")
    if address.is_wildcard or not validate_host(address.url_host, settings.ALLOWED_HOSTS):
        output.warn(
            f"Only these host names are answered: {', '.join(settings.ALLOWED_HOSTS)}. "
            "Add others to `hosts` under [web] in strongroom.toml."
        )
    output.finish()
