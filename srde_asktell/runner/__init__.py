"""`minimize`: its loop, its pools of workers, and what a failure means."""

from srde_asktell.storage.old_names import provide_old_names

provide_old_names(__name__)
