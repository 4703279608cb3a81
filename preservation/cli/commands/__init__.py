"""One module for each command, named in `main.COMMANDS`.

A module's docstring is its help. Its `configure(parser)` declares the arguments and sets `run`,
a function of the arguments and the `Output` that fails by raising a `StrongroomError`. Services
are imported inside that function, once the archive is open.
"""
