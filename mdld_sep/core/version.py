"""The version, apart so that no module need import the package itself."""

__version__ = "0.4.0"
