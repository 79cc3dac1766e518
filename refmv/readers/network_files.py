"""GraphML, GML and Pajek as a table of edges, through the libraries of the extra `formats`."""

import io
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import chain
from typing import Any

from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.model.source import Source
from refmv.readers.arcs.columns import choose_columns
from refmv.readers.arcs.edge_list import EdgeList
from refmv.readers.arcs.listing import Listing
from refmv.readers.files import File
from refmv.readers.matrices import require_budget
from refmv.readers.networks import ids_of
from refmv.readers.tables.arrays import PLAIN_INTEGER, ROWS_AT_ONCE, Record, of_records
from refmv.readers.text import blocks_of
from refmv.runtime.spelling import option, shown

Network = tuple[list[Record], list[Record]]
"""Nodes with an `id` and maybe a name, and edges with a `source`, a `target` and `directed`."""

_GROWTH, _PAJEK_NODE_BYTES = 40, 500  # memory for each byte of the file, and each declared node
_HEXADECIMAL = re.compile(r"-?0x[0-9a-f.]+p[-+]?\d{1,3}")  # as graph-tool writes floats
_GML_PAIR = re.compile(r'#.*|(?<![^\s\[\]"])([^\s\[\]"]++)\s*+("[^"]*"|\[|[^\s\[\]"]+)')
_PAJEK_SECTION = re.compile(r"^\*(\w+)(.*)\n((?:[^*].*\n)*+)", re.MULTILINE)
_PAJEK_OTHER = r"(?im)^\*(network.*|(partition|vector|permut|cluster|hierarchy).*(\n\*ver.*)?)\n"
# A name may hold quotes, as Gephi does not escape them. Coordinates and a shape may follow it.
_PAJEK_VERTEX = r'([0-9]{1,18})(?:\s+"(.*?)"(?=\s+[-.0-9]|[^"]*$).*|\s+(\S+).*)?'
_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# What igraph is to see of a line: not the number of its relation, how to draw it, or its times.
_ARC = rf"(?:[0-9]+:\s*)?([0-9]+\s+[0-9]+(?:\s+{_NUMBER})?)(?:\s+(?:[A-Za-z]\S*\s|\[).*)?"
_LIST, _ROW = (rf"({item}(?:\s+{item})*+)" for item in ("[0-9]+", _NUMBER))
_PAJEK_LINKS = {"arcs": _ARC, "edges": _ARC, "arcslist": _LIST, "edgeslist": _LIST, "matrix": _ROW}


def _read(kind: str, parse: Callable[[File], Network], file: File) -> Source:
    """Names are labels, since they may repeat. Names that are numbers could be taken for ids."""
    (reading := file.reading).allow(("transposed", "directed", "columns"), file.name, kind)
    try:
        data = io.BytesIO()
        for _ in map(data.write, file.chunks()):
            require_budget(_GROWTH * max(data.tell(), file.size or 0), file)
        nodes, edges = parse(file.holding(data.getvalue()))
        position = {node["id"]: at for at, node in enumerate(nodes)}
        for edge in edges:
            edge["source"], edge["target"] = position[edge["source"]], position[edge["target"]]
            edge["type"] = "" if edge.pop("directed") in ("1", "true", "directed") else "undirected"
        labels = [str(node.get("label") or node.get("name") or node["id"]) for node in nodes]
        numbered = all(map(PLAIN_INTEGER.fullmatch, labels)) and len({*labels}) == len(labels)
        ids = labels if numbered else [str(node["id"]) for node in nodes]
        typed = ids_of([*map(int, ids)] if all(map(PLAIN_INTEGER.fullmatch, ids)) else ids)
    except ImportError as error:
        raise file.error(f"this needs {error.name}: pip install 'refmv[formats]'") from error
    except KeyError as error:
        raise file.error(f"an edge ends at {shown(str(*error.args))}; declare that node") from error
    except (ValueError, SyntaxError, LookupError) as error:  # the last is XML's unknown encoding
        raise file.error(str(error)) from error
    lines, starts, file.unit = range(1, len(edges) + 1), range(0, len(edges), ROWS_AT_ONCE), "edge"
    batches = ((lines[at : at + ROWS_AT_ONCE], edges[at : at + ROWS_AT_ONCE]) for at in starts)
    table = of_records(file, kind, None, edges, batches, ("source", "target", "type"))
    listed = EdgeList(file, file.workspace, range(len(nodes)))
    listed.read(table, choose_columns(table, reading), reading.weighted)
    (listing := Listing(listed, reading)).ids = typed
    source = listing.source(replace(reading, weighted=reading.weighted is not False), kind)
    return replace(source, labels=None if labels == ids else IndexedNames(Names.of(labels)))


def _text(file: File) -> str:
    return "".join(block.data.decode() for block in blocks_of(file, limit=sys.maxsize))


def _graphml(file: File) -> Network:
    """From the XML tree: igraph and networkx drop nested graphs, and cannot mix directions."""

    def described(element: Any) -> Iterator[tuple[str, Any]]:
        for data in filter(lambda child: "key" in child.attrib, element):
            drawn = len(data) and data.findtext(".//{*}NodeLabel")  # as yEd keeps a name
            text = (drawn or data.text or "").strip()
            value = float.fromhex(text) if _HEXADECIMAL.fullmatch(text) else text
            yield "label" if drawn else names.get(data.get("key"), data.get("key")), value
        yield from element.items()

    xml, reading = import_module("defusedxml.ElementTree"), file.reading
    try:
        root = xml.fromstring(_text(file) if reading.encoding else b"".join(file.chunks()))
    except import_module("defusedxml").EntitiesForbidden as error:
        raise ValueError("it declares XML entities, which are not read; write them out") from error
    if len(root.findall("{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise ValueError("it must hold exactly one graph, and no hyperedges; export it again")
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name", key.get("id", "")).lower() for key in keys}
    of_edges = [key for key in keys if key.get("for", "all") in ("edge", "all") and len(key)]
    defaults = {names[key.get("id")]: key.findtext("{*}default") for key in of_edges[:100]}
    edges = [
        defaults | {"directed": graph.get("edgedefault")} | dict(described(edge))
        for graph in root.iterfind(".//{*}graph")
        for edge in graph.iterfind("{*}edge")
    ]
    if not (reading.directed or reading.undirected or all(edge["directed"] for edge in edges)):
        either = f"{option('directed', True)} or {option('undirected', True)}"
        raise ValueError(f"it does not say whether its edges are directed; give {either}")
    return [{"id": ""} | dict(described(n)) for n in root.iterfind(".//{*}graph/{*}node")], edges


def _gml(file: File) -> Network:
    """networkx is to see only ASCII strings, and a graph that keeps every edge as it comes."""

    def plain(pair: re.Match[str]) -> str:
        if pair[1] is None:
            return ""
        key = re.sub(r"[^a-z0-9]", "_", pair[1].lower())
        key = key if key in ("graph", "node", "edge", "id", "source", "target") else f"x{key}"
        text = re.sub(r"[^ -~]", lambda letter: f"&#{ord(letter[0])};", pair[2].strip('"'))
        opening = "[ directed 1 multigraph 1" if key == "graph" else "["
        return f" {key} {opening} " if pair[2] == "[" else f' {key} "{text}" '

    def own(attributes: Record) -> Record:
        return {key.removeprefix("x"): value for key, value in attributes.items()}

    networkx, text = import_module("networkx"), _text(file)
    try:
        graph = networkx.parse_gml(_GML_PAIR.sub(plain, text), label=None)
    except (networkx.NetworkXError, RecursionError, AttributeError, TypeError) as error:
        raise ValueError(f"it is not valid GML ({shown(str(error))}); export it again") from error
    usual = {"directed": graph.graph.get("xdirected")}
    edges = [usual | own(more) | {"source": u, "target": v} for u, v, more in graph.edges.data()]
    for edge in edges if graph.graph.get("xcreator") == "Gephi" else ():
        edge.setdefault("weight", edge.get("value"))
    return [own(more) | {"id": node} for node, more in graph.nodes.data()], edges


def _pajek(file: File) -> Network:
    """igraph stops at any odd line and cannot mix directions, so it gets each section alone."""

    def matches(pattern: str, kind: str, body: str) -> Iterator[re.Match[str]]:
        for line in body.split("\n")[:-1]:
            if not (found := re.fullmatch(pattern, line)):
                raise ValueError(f"the line {shown(line)} does not fit *{kind}; mend it")
            yield found

    lines = (line.strip() for line in _text(file).rstrip("\n\x1a").split("\n"))
    text = re.sub(_PAJEK_OTHER, "*other\n", "".join(f"{x}\n" for x in lines if x[:1] not in "%"))
    found = ((kind.lower(), *rest) for kind, *rest in _PAJEK_SECTION.findall(text))
    (kind, size, body), *sections = [s for s in found if s[0] != "other"] or [("", "", "")]
    if kind != "vertices" or not re.fullmatch(r"(\s+[0-9]{1,18}){1,2}", size):
        raise ValueError("it must start with *Vertices N; add that line")
    require_budget(_PAJEK_NODE_BYTES * (count := int(size.split()[0])), file)
    names = {int(found[1]): found[2] or found[3] for found in matches(_PAJEK_VERTEX, kind, body)}
    if names and not 0 < min(names) <= max(names) <= count:
        raise ValueError(f"its vertices are not numbered from 1 to {count:,}; mend them")
    bodies, edges, side = dict[tuple[str, int], list[str]](), list[Record](), int(size.split()[-1])
    for at, (kind, _, body) in enumerate(sections):
        if kind not in _PAJEK_LINKS:
            raise ValueError(f"it must hold one network, but has {shown('*' + kind)}; remove that")
        if kind == "matrix" and len(body.split()) != side * (count - side or count):
            raise ValueError(f"its matrix does not fit *Vertices{size}; mend it")
        rows = (f"{link[1]}\n" for link in matches(_PAJEK_LINKS[kind], kind, body))
        bodies.setdefault((kind, at * (kind == "matrix")), []).extend(rows)
    for (kind, _), kept in bodies.items():
        text = "".join(chain([f"*Vertices{size}\n*{kind.replace('edges', 'arcs')}\n"], kept))
        text = re.sub(r"\.(?![0-9])", "", re.sub(r"\.(?<![0-9]\.)", "0.", text))  # 5. and .5
        graph = _by_igraph(text, file)
        weights = graph.es["weight"] if graph.is_weighted() else [math.nan] * graph.ecount()
        way = "1" if graph.is_directed() and "edges" not in kind else "0"
        for (u, v), weight in zip(graph.get_edgelist(), weights, strict=True):
            given = {} if math.isnan(weight) else {"weight": weight}
            edges.append({"source": u + 1, "target": v + 1, "directed": way} | given)
    return [{"id": k, "name": names.get(k)} for k in range(1, count + 1)], edges


def _by_igraph(text: str, file: File) -> Any:
    igraph = import_module("igraph")
    try:
        with file.holding(text.encode()).whole() as copy, warnings.catch_warnings(action="ignore"):
            return igraph.Graph.Read_Pajek(copy)
    except igraph.InternalError as error:
        cause = re.sub(r"^Error at \S+ |\.? -- .*|, line \d+", "", str(error))
        raise ValueError(f"{cause}; mend the file") from error


read_graphml = partial(_read, "GraphML", _graphml)
read_gml = partial(_read, "GML", _gml)
read_pajek = partial(_read, "Pajek", _pajek)
