"""The presets as files, and the scripts for maps."""
