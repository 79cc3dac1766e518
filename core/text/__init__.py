"""Readers and writers of text. Internal."""
