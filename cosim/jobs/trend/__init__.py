"""The job of `dcmg trend`: the values of a grid over several recordings."""
