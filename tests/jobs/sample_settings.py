"""Settings for a worker whose only jobs and duties are those of `sample_handlers`."""

from preservation.config.settings import *  # noqa: F403

STRONGROOM_JOB_MODULES = ["tests.jobs.sample_handlers"]
