"""`python -m srde_asktell.cli`, for when the `srde` command is not on the PATH."""

from srde_asktell.cli import main

raise SystemExit(main())
