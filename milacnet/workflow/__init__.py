"""The main job, its saved form and its report, and the way back from a measured file."""
