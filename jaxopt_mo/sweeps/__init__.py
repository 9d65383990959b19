"""Many runs in one call: planned, executed in chunks, kept on disk, scored and tabulated."""
