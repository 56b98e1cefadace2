"""Setting life tables side by side."""
