"""The kind of recording whose sources are mixed by level alone."""
