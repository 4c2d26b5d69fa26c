"""The public functions, which `riskgrid` exports."""
