"""Search spaces: parameters, their names, and the box that algorithms see."""
