"""Sources yield sorted tails, counts and, where they can, whole samples."""
