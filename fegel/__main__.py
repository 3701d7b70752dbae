"""`python -m fegel` is the `fegel` command."""

from fegel.cli import main

raise SystemExit(main())
