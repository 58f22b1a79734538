"""Everything tunable. The defaults and their meanings stand in configs/default.yaml."""

from mdld_sep.settings.loading import load_settings
from mdld_sep.settings.schema import EMSettings, Settings

__all__ = ["EMSettings", "Settings", "load_settings"]
