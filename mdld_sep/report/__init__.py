"""Pictures and pages. The only importer of matplotlib, and imported only when asked for."""
