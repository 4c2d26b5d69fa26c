"""An independent riskgrid, slow and plain, on QuantLib. It imports nothing from riskgrid."""
