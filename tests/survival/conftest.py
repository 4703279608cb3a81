from tests.cli.conftest import deposit, founded_home, strongroom

__all__ = ["deposit", "founded_home", "strongroom"]
