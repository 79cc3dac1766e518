"""What networkx reads about the backend whenever it is imported, so this imports nothing."""

_NOTES = {
    "pagerank": {},
    "katz_centrality": {},
    "eigenvector_centrality": {},
    "hits": {},
    "harmonic_centrality": {"additional_docs": "No edge may have a `distance` other than 1."},
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "refmv",
        "project": "refmv",
        "package": "refmv",
        "short_summary": "Rankings by products with a compressed graph.",
        "functions": _NOTES,
    }
