"""Many runs in one call: planned, executed in batches, kept on disk, scored and tabulated."""
