"""The editor's server. Its page is the report's, with more scripts."""
