"""How the inner loops are declared and compiled."""
