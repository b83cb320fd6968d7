"""The protections of practice, as methods beside ours. Each watches measured line currents for a short."""
