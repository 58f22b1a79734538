"""Training of the `learned` method; docs/learned.md describes it."""
