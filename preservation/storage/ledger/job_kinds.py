"""The kinds of job that lower layers queue, and whose handlers are above them in `upkeep/`."""

REPLICATE = "replicate"  # handled in upkeep/site_job.py
UPKEEP = "upkeep"  # handled in upkeep/repair.py
