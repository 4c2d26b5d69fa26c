"""`python -m riskgrid` is the command `riskgrid`."""

from riskgrid.cli.main import main

main()
