"""One module for each command, named in `main.COMMANDS`.

A module's docstring is its help. Its `configure(parser)` declares the arguments and sets `run`,
itself or through `Subcommands`. `run` takes the arguments and the `Output`, and fails by raising a
`StrongroomError`. It imports services inside its body, once the archive is open.
"""
