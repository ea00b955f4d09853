"""A study's report: one web page that works offline."""
