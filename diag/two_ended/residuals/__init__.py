"""What a node computes from samples: its residuals, and windows over them."""
