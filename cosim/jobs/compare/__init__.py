"""`dcmg compare`: one scenario on both plants, and which part of switching makes the difference."""
