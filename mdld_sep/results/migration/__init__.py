"""All that knows of earlier releases' model files and results. Each is migrated as it is read."""
