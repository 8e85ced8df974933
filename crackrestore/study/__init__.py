"""Studies of a panel: legibility, super-resolution, craquelure measures and the condition report."""
