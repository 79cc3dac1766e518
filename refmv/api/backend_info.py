"""What networkx reads about the backend whenever it is imported, so this imports nothing."""

_FUNCTIONS = "pagerank", "katz_centrality", "eigenvector_centrality", "hits", "harmonic_centrality"


def get_info() -> dict[str, object]:
    names = dict.fromkeys(("backend_name", "project", "package"), "refmv")
    summary = "Rankings by products with a compressed graph."
    return {**names, "short_summary": summary, "functions": {name: {} for name in _FUNCTIONS}}
