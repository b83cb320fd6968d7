"""From residuals to verdicts."""
