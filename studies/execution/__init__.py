"""The two stages behind `run` and `resume`: preparing a search, and recording it as it goes."""
