"""`minimize`: its loop, its pools of workers, and what a failure means."""

import sys

from srde_asktell.record import events, experiment, history, replica
from srde_asktell.record.file import checkpoint_format

# Releases 0.1 and 0.2 had these modules here, and their pickles of results and experiments still say so.
for _module in (checkpoint_format, events, experiment, history, replica):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
