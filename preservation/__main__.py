"""`python -m preservation` is the `strongroom` command."""

import sys

from preservation.cli.main import main

sys.exit(main())
