"""What nodes tell each other, and the links that carry it."""
