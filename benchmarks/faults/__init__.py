"""Kills and Ctrl-C among processes and threads that share one database."""
