"""An OpenQuake job and its XML to a source model."""
