"""Search spaces: parameters, their names, and the box that algorithms see."""

from srde_asktell.storage.old_names import provide_old_names

provide_old_names(__name__)
