"""Checks the files in the home. It needs no Django, which would not start on a broken one."""

from collections.abc import Iterator

from preservation.config import addresses
from preservation.config.home import Home
from preservation.config.options import Options, WebOptions
from preservation.errors import WrongUsage
from preservation.reports.doctor.checks import Check, failed, ok, warning

_OTHERS_READ = 0o004
_OTHERS_WRITE = 0o002
_OTHERS_ENTER = 0o001


def read(home: Home) -> tuple[Options | None, Check]:
    try:
        return home.read_options(), ok("options", f"{home.options_file} is understood.")
    except WrongUsage as error:
        advice = "Correct the file. Until then, only the files and the database can be checked."
        return None, failed("options", error, advice)


def secret_key(home: Home) -> Iterator[Check]:
    try:
        if not home.secret_file.read_bytes().strip():
            raise OSError(0, "it is empty")
    except OSError as error:
        advice = "Run as the archive's user, or put the file back from a backup."
        yield failed("secret key", f"{home.secret_file}: {error.strerror}", advice)


def permissions(home: Home, options: Options | None) -> Iterator[Check]:
    private = [home.secret_file, home.database_url_file, home.catalogue_file]
    if options and (
        options.mail.password or options.bucket.secret_key or "@" in options.jobs.broker
    ):
        private.append(home.options_file)
    modes = {p: p.stat().st_mode for p in (home.path, home.options_file, *private) if p.exists()}
    exposed = [
        str(path)
        for path, mode in modes.items()
        if mode & _OTHERS_WRITE or (path in private and mode & _OTHERS_READ)
    ]
    if exposed and modes[home.path] & _OTHERS_ENTER:
        detail = f"Any user of this host can read or change {', '.join(exposed)}"
        yield failed("permissions", detail, f"Run `chmod 700 {home.path}`.")
    else:
        yield ok("permissions", "Other users cannot read the secrets or change the options.")


def folders(home: Home, options: Options) -> Iterator[Check]:
    for section, named in (("spool", options.spool.path), ("backup", options.backup.path)):
        if addresses.is_address(named):
            detail = f"Under [{section}], {addresses.explanation(named)}. Nothing is sent there."
            if (local := home.path / named).exists():
                detail += f" The files are in {local}."
            yield failed(f"{section} path", detail, addresses.ADVICE)


def web(chosen: WebOptions) -> Iterator[Check]:
    public = [host for host in chosen.hosts if host not in WebOptions().hosts]
    if not chosen.hosts:
        yield failed("web", "No host name is answered", "Give `hosts` under [web].")
    elif "*" in public:
        yield warning("web", "Any host name is answered.", "Name yours in `hosts` under [web].")
    elif public and not chosen.https:
        yield warning(
            "web",
            f"Passwords and tokens travel to {public[0]} unencrypted.",
            "Put a proxy that speaks HTTPS in front, and set `https = true` under [web].",
        )
    else:
        scheme = "HTTPS" if chosen.https else "HTTP"
        yield ok("web", f"It answers to {', '.join(chosen.hosts)} over {scheme}.")
