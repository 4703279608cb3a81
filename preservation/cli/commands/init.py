"""Make a new archive, with a primary and a remote site."""

from argparse import ArgumentParser, Namespace

from preservation.cli import opening
from preservation.cli.databases import add_database_option, naming_database
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.errors import Rejected, WrongUsage
from preservation.layouts.choices import FORMATIONS
from preservation.parity.scheme import Scheme
from preservation.units import counted, parse_size


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--remote", type=Scheme.parse, default="8+2", metavar="D+P", help="its scheme (8+2)")
    add("--layout", default="stripe", help="the remote site's: stripe, parallel, vertical or auto")
    add("--fixed-parity", action="store_true", help="keep parity on cartridges of its own")
    add("--formation", help=f"of vertical groups: {', '.join(FORMATIONS)}")
    add("--slice-width", type=int, metavar="N", help="vertical cartridges filled side by side (D)")
    add("--threshold", type=parse_size, metavar="SIZE", help="where auto turns parallel (1 GB)")
    add("--cartridge-size", type=parse_size, metavar="SIZE", help="such as 64M (its generation's)")
    add("--generation", default="LTO-9", help="of the cartridges and drives (LTO-9)")
    add("--cartridges", type=int, default=100, metavar="N", help="at each site (100)")
    add("--drives", type=int, metavar="N", help="at each site (D+P)")
    add("--if-missing", action="store_true", help="do nothing if the archive exists")
    add_database_option(parser)
    add("--join", action="store_true", help="work on the archive that the database already holds")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    home = Home.from_environment()
    if home.path.exists() and not home.path.is_dir():
        raise WrongUsage(f"{home.path} is a file. An archive needs a folder.")
    if given.join and given.database is None:
        raise WrongUsage("--join needs --database, to name the archive's PostgreSQL database.")
    output.report |= {"home": str(home.path), "created": False}
    is_new = not home.has_catalogue()
    with naming_database(home, given.database):
        opening.start_django()
        if given.join:
            _join(home, output)
        else:
            _create(home, given, output, is_new)


def _join(home: Home, output: Output) -> None:
    with opening.locked(home):
        if not opening.is_founded():
            raise Rejected("That database holds no archive to join. Leave out --join to make one.")
        home.prepare()
    output.say(f"{home.path} now works on the archive in that database.")
    output.say("Next: give it the archive's options, and run `strongroom doctor`.")


def _create(home: Home, given: Namespace, output: Output, is_new: bool) -> None:
    from preservation.storage.operations.bootstrap import ArchiveChoices, create_archive

    choices = ArchiveChoices(
        scheme=given.remote,
        layout=given.layout,
        rotating=False if given.fixed_parity else None,
        formation=given.formation,
        slice_width=given.slice_width,
        threshold=given.threshold,
        cartridge_size=given.cartridge_size,
        cartridges=given.cartridges,
        drives=given.drives,
        generation=given.generation,
    )
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with opening.locked(home):
        # An `init` that was interrupted leaves a catalogue without an archive, and can be redone.
        if home.has_catalogue() and opening.is_founded():
            if is_new and given.database:
                raise Rejected(
                    "That database already holds an archive, which was left as it is. "
                    "Name an empty one, or add --join to work on that archive from this home."
                )
            if given.if_missing:
                return
            raise Rejected(f"There is already an archive in {home.path}. It was left as it is.")
        _refuse_orphaned_data(home)
        home.prepare()
        opening.migrate()
        archive = create_archive(choices)
    output.report |= {"created": True, "id": str(archive.id)}
    output.say(f"Made an archive in {home.path}.")
    output.say(
        f"The primary site keeps single tapes and the remote site {given.layout} {given.remote}. "
        f"Each has {counted(given.cartridges, 'virtual cartridge')}."
    )
    output.say("Next: `strongroom ingest PATH --flush`, or `strongroom serve`.")


def _refuse_orphaned_data(home: Home) -> None:
    for pattern in ("libraries/*/cartridges/*/[0-9]*", "spool/packages/*"):
        if any(home.path.glob(pattern)):
            raise Rejected(
                f"{home.path} holds the data of an archive whose catalogue is missing. "
                "It was left as it is. Put the catalogue back, or choose another folder."
            )
