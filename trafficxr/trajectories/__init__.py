"""Work on trajectories."""
