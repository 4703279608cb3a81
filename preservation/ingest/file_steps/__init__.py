"""The steps that look into a deposit's files once they are packed.

To add one, write a module with a `FileStep` and list it here. Ingest, revisions and the deposit's
page all read this list.
"""

from preservation.ingest.file_steps.format_identification import FORMAT_IDENTIFICATION
from preservation.ingest.file_steps.virus_scan import VIRUS_SCAN

FILE_STEPS = [VIRUS_SCAN, FORMAT_IDENTIFICATION]  # in the order in which they run
