"""`python -m ictalflow` is the `ictalflow` command."""

from ictalflow.cli.main import main

main()
