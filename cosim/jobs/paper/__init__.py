"""`dcmg paper`: the paper's experiments on both plants, and a computed verdict on each of its claims."""
