"""Packing pages, and multiplying by them."""
