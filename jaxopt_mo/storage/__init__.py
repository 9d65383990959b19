"""What outlives a process: archives of arrays, checkpoints, fingerprints and folder locks."""
