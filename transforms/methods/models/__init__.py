"""Model life tables and laws of mortality."""
