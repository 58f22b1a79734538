"""Everything tunable. The defaults and their meanings stand in configs/default.yaml."""

from mdld_sep.core.settings.loading import load_settings
from mdld_sep.core.settings.schema import EMSettings, Settings

__all__ = ["EMSettings", "Settings", "load_settings"]
