"""Who speaks when: the type, its edits, and the files that hold it."""
