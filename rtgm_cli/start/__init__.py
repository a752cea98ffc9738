"""Getting started: `rtgm init` writes a first config, and `rtgm check` tries one."""
