"""Errors, files, threads, memory and progress. Nothing here knows of graphs."""
