"""GraphML, GML and Pajek, through the libraries of the extra `formats`."""

import html
import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.model.reading import Reading
from refmv.model.source import Source
from refmv.readers.files import File
from refmv.readers.matrices import in_batches, require_budget, with_entries
from refmv.readers.networks import ids_of
from refmv.readers.text import blocks_of
from refmv.runtime.controls import shown
from refmv.runtime.spelling import option
from refmv.runtime.workspace import Workspace

_MOST_BYTES = 256 << 20
_GROWTH = 32  # bytes of memory for each byte of the file, as measured on short lines
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_DIRECTED = "1", "true", "directed"
_GML_PAIR = re.compile(r'#.*|(?<![^\s\[\]"])([^\s\[\]"]++)\s*+("[^"]*"|\[|[^\s\[\]"]+)')
_GML_KEYS = "id", "source", "target", "directed", "label", "name", "weight", "value", "creator"
# igraph would sort the two ends of an undirected edge.
_GML_LISTS = {"graph": " graph [ directed 1 ", "node": " node [", "edge": " edge ["}
_PAJEK_NODE_BYTES = 300
_PAJEK_SECTION = re.compile(r"^\*(\w+)(.*)\n", re.MULTILINE)
# A name may hold quotes, as Gephi does not escape them. Coordinates and a shape may follow it.
_PAJEK_VERTEX = re.compile(r'([0-9]{1,18})(?:\s+"(.*?)"(?=\s+[-.0-9]|[^"]*$).*|\s+(\S+).*)?')
_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# What igraph is to see of a line: not the number of its relation, how to draw it, or its times.
_ARC = rf"(?:[0-9]+:\s*)?([0-9]+\s+[0-9]+(?:\s+{_NUMBER})?)(?:\s+(?:[A-Za-z]\S*\s|\[).*)?"
_LIST, _ROW = (rf"({item}(?:\s+{item})*+)" for item in ("[0-9]+", _NUMBER))
_PAJEK_LINKS = {"arcs": _ARC, "edges": _ARC, "arcslist": _LIST, "edgeslist": _LIST, "matrix": _ROW}
_PAJEK_VALUES = "partition", "vector", "permutation", "cluster", "hierarchy"


class _Network(NamedTuple):
    ids: list[str]
    labels: list[str | None]
    ends: Any
    """A pair of positions for each edge."""
    directed: Any
    attributes: dict[str, dict[int, Any]]
    """For each attribute, its value on the edges that have it, and any default under -1."""


def _read(parse: Callable[..., _Network], file: File, reading: Reading, space: Workspace) -> Source:
    try:
        file = file.copy(space, _MOST_BYTES)
        require_budget(_GROWTH * (file.size or 0), space)
        return _source(file.name, parse(file, reading, space), reading)
    except ImportError as error:
        raise file.error(f"this needs {error.name}: pip install 'refmv[formats]'") from error
    except (ValueError, SyntaxError, LookupError) as error:  # the last is XML's unknown encoding
        raise file.error(str(error)) from error


def _source(name: str, network: _Network, reading: Reading) -> Source:
    """Names are labels, since they may repeat. Names that are numbers could be taken for ids."""
    ids, ends = network.ids, np.array(network.ends, np.uint32).reshape(-1, 2)
    labels = [label or own for label, own in zip(network.labels, ids, strict=True)]
    if all(map(_INTEGER.fullmatch, labels)) and len(set(labels)) == len(labels):
        ids = labels
    weights = _weights(network.attributes, reading.weighted, len(ends))
    back = ~np.array(network.directed, bool) & (not reading.directed)
    if not (symmetric := reading.undirected or bool(back.all())):
        back &= ends[:, 0] != ends[:, 1]
        ends, weights = np.concatenate([ends, ends[back, ::-1]]), np.append(weights, weights[back])
    keys = (np.sort(ends) if symmetric else ends).view(np.uint64)
    declared = reading.weighted is not False
    ones = declared and bool((weights == 1).all()) and len(np.unique(keys)) == len(keys)
    source = Source(
        name,
        len(ids),
        ids_of([*map(int, ids)] if all(map(_INTEGER.fullmatch, ids)) else ids),
        symmetric=symmetric,
        unit_weights=ones,
        labels=None if labels == ids else IndexedNames(Names.of(labels)),
    )
    return with_entries(source, partial(in_batches, *ends.T), weights, declared and not ones)


def _weights(attributes: dict[str, dict[int, Any]], weighted: bool | None, count: int) -> Any:
    """The attribute `weight` or, if weights are asked for, the one that holds numbers."""
    declared = [name for name in attributes if name.lower() == "weight"]
    if declared and weighted is not False:
        return _numbers(attributes[max(declared)], count)
    found: dict[str, Any] = {}
    for name, values in attributes.items() if weighted else ():
        with suppress(ValueError):
            found |= {name: _numbers(values, count)} if any(values.values()) else {}
    if len(found) > 1 and "value" not in found:
        raise ValueError(f"its edges have {shown(', '.join(found))}; rename one of them weight")
    return found.get("value", next(iter(found.values()), np.ones(count)))


def _numbers(values: dict[int, Any], count: int) -> Any:
    numbers = np.ones(count)
    for at, value in filter(lambda item: item[1] != "", values.items()):
        number = math.nan
        with suppress(ValueError, OverflowError):  # graph-tool writes floats in hexadecimal
            number = float.fromhex(value) if "0x" in str(value) else float(value)
        if not math.isfinite(number):
            raise ValueError(
                f"the weight {shown(str(value))} is not a finite number; "
                f"mend it, or give {option('weighted', False)}"
            )
        numbers[at if at >= 0 else slice(None)] = number
    return numbers


def _text(file: File, reading: Reading) -> str:
    return "".join(block.data.decode() for block in blocks_of(file, reading, limit=_MOST_BYTES))


def _graphml(file: File, reading: Reading, _: Workspace) -> _Network:
    """From the XML tree: igraph and networkx drop nested graphs, and cannot mix directions."""
    xml = import_module("defusedxml.ElementTree")
    try:
        root = xml.fromstring(_text(file, reading) if reading.encoding else b"".join(file.chunks()))
    except import_module("defusedxml").EntitiesForbidden as error:
        raise ValueError("it declares XML entities, which are not read; write them out") from error
    if len(root.findall("{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise ValueError("it must hold exactly one graph, and no hyperedges; export it again")
    names = {key.get("id"): key.get("attr.name") for key in root.iterfind("{*}key")}

    def attributes_of(element: Any) -> Iterator[tuple[str, str]]:
        for data in filter(lambda child: "key" in child.attrib, element):
            drawn = len(data) and data.findtext(".//{*}NodeLabel")  # as yEd keeps a name
            key = "label" if drawn else names.get(data.get("key")) or data.get("key")
            yield key, (drawn or data.text or "").strip()

    nodes, graphs = root.findall(".//{*}graph/{*}node"), root.iterfind(".//{*}graph")
    described = ({key.lower(): text for key, text in attributes_of(node)} for node in nodes)
    labels = [own.get("label") or own.get("name") for own in described]
    edges = [(e, graph.get("edgedefault")) for graph in graphs for e in graph.iterfind("{*}edge")]
    ways = [edge.get("directed", default) for edge, default in edges]
    if None in ways and not (reading.directed or reading.undirected):
        either = f"{option('directed', True)} or {option('undirected', True)}"
        raise ValueError(f"it does not say whether its edges are directed; give {either}")
    attributes: dict[str, dict[int, Any]] = defaultdict(dict)
    for key in root.iterfind("{*}key[{*}default]"):
        if key.get("for", "all") in ("edge", "all"):
            attributes[key.get("attr.name", "")] = {-1: key.findtext("{*}default")}
    for at, (edge, _) in enumerate(edges):
        for name, text in attributes_of(edge):
            attributes[name][at] = text
    ids = [node.get("id", "") for node in nodes]
    position = {own: at for at, own in enumerate(ids)}
    try:
        ends = [position[edge.get(end)] for edge, _ in edges for end in ("source", "target")]
    except KeyError as error:
        raise ValueError(f"an edge ends at {shown(str(*error.args))}; declare that node") from error
    return _Network(ids, labels, ends, [way in _DIRECTED for way in ways], attributes)


def _gml(file: File, reading: Reading, workspace: Workspace) -> _Network:
    """igraph refuses many keys and ids, and rounds long ones, so it gets a number for each text."""
    numbers, keys, lists = dict[str, int](), set[str](), Counter[str]()

    def numbered(pair: re.Match[str]) -> str:
        key, value = (pair[1] or "").lower(), pair[2]
        if value == "[":
            lists[key] += 1
            return _GML_LISTS.get(key, " other [") + "\n" * pair[0].count("\n")
        if not (key in _GML_KEYS or (key and reading.weighted)):
            return ""
        keys.add(key)
        own = key if key in _GML_KEYS[:3] else f"k{numbers.setdefault(key, len(numbers))}"
        return f" {own} {numbers.setdefault(value.strip(chr(34)), len(numbers))} "

    plain = _GML_PAIR.sub(numbered, text := _text(file, reading))
    if lists["graph"] != 1:
        raise ValueError("it must hold exactly one graph; export it again")
    require_budget(64 * len(keys) * (lists["node"] + lists["edge"]), workspace)
    graph = _by_igraph("Read_GML", plain, text, workspace)
    texts = [re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), own) for own in numbers]

    def attributes_of(items: Any) -> dict[str, dict[int, Any]]:
        return {
            key if key == "id" else texts[int(key[1:])]: {
                at: texts[int(value)] for at, value in enumerate(items[key]) if value == value
            }
            for key in items.attributes()
            if key == "id" or key[0] == "k"
        }

    nodes, edges = attributes_of(graph.vs), attributes_of(graph.es)
    whole = {texts[int(k[1:])]: texts[int(graph[k])] for k in graph.attributes() if k[0] == "k"}
    if len(ids := [*nodes.get("id", {}).values()]) < graph.vcount():
        raise ValueError("a node has no id; give it one")
    if whole.get("creator") == "Gephi" and "value" in edges:
        edges["weight"] = edges.pop("value")
    names, ways = nodes.get("name", {}) | nodes.get("label", {}), edges.pop("directed", {})
    directed = [ways.get(k, whole.get("directed")) in _DIRECTED for k in range(graph.ecount())]
    edges = {key: edges[key] for key in edges if key not in ("id", "key", "label")}
    return _Network(ids, [*map(names.get, range(len(ids)))], graph.get_edgelist(), directed, edges)


def _pajek(file: File, reading: Reading, workspace: Workspace) -> _Network:
    """igraph stops at an empty line and cannot mix directions, so it gets each section alone."""
    lines = (line.strip() for line in _text(file, reading).rstrip("\n\x1a").split("\n"))
    parts = _PAJEK_SECTION.split("".join(f"{line}\n" for line in lines if line[:1] not in "%"))
    sections = [*zip(map(str.lower, parts[1::3]), parts[2::3], parts[3::3], strict=True)]
    kinds = ["network", *(kind for kind, _, _ in sections)]
    # A partition or a vector has vertices too.
    starts = [
        s
        for s, before in zip(sections, kinds, strict=False)
        if s[0] == "vertices" and before not in _PAJEK_VALUES
    ]
    if len(starts) != 1 or not re.fullmatch(r"(\s+[0-9]{1,18}){1,2}", (size := starts[0])[1]):
        raise ValueError("it must hold exactly one network, which starts with *Vertices N")
    require_budget(_PAJEK_NODE_BYTES * (count := int(size[1].split()[0])), workspace)
    labels: list[str | None] = [None] * count
    for line in size[2].split("\n")[:-1]:
        if not (vertex := _PAJEK_VERTEX.fullmatch(line)) or not 0 < int(vertex[1]) <= count:
            raise ValueError(f"the line {shown(line)} is not one of {count:,} vertices; mend it")
        labels[int(vertex[1]) - 1] = vertex[2] or vertex[3]
    bodies: dict[tuple[str, int], list[str]] = defaultdict(list)
    for at, (kind, _, body) in enumerate(sections):
        if kind not in ("network", "vertices", *_PAJEK_LINKS, *_PAJEK_VALUES):
            raise ValueError(f"it has the unknown section {shown('*' + kind)}; remove that")
        for line in body.split("\n")[:-1] if kind in _PAJEK_LINKS else ():
            if not (link := re.fullmatch(_PAJEK_LINKS[kind], line)):
                raise ValueError(f"the line {shown(line)} does not fit *{kind}; mend it")
            bodies[kind, at * (kind == "matrix")].append(f"{link[1]}\n")
    ends, directed, weights = [np.empty((0, 2), np.uint32)], list[bool](), dict[int, float]()
    for (kind, _), body in bodies.items():
        first = int(size[1].split()[-1])
        if kind == "matrix" and sum(len(row.split()) for row in body) != first * (
            count - first or count
        ):
            raise ValueError(f"its matrix does not fit *Vertices{size[1]}; mend it")
        text = f"*Vertices{size[1]}\n*{kind.replace('edges', 'arcs')}\n{''.join(body)}"
        text = re.sub(r"\.(?![0-9])", "", re.sub(r"\.(?<![0-9]\.)", "0.", text))  # 5. and .5
        body.clear()
        graph = _by_igraph("Read_Pajek", text, text, workspace)
        ends.append(np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2))
        given = enumerate(graph.es["weight"] if graph.is_weighted() else (), len(directed))
        weights.update((at, weight) for at, weight in given if weight == weight != 1)
        directed += [graph.is_directed() and "edges" not in kind] * graph.ecount()
    ids = [*map(str, range(1, count + 1))]
    return _Network(ids, labels, np.concatenate(ends), directed, {"weight": weights})


def _by_igraph(reader: str, text: str, as_written: str, workspace: Workspace) -> Any:
    igraph = import_module("igraph")
    with workspace.temporary_file() as file, warnings.catch_warnings(action="ignore"):
        file.write(text.encode())
        file.seek(0)
        try:
            return getattr(igraph.Graph, reader)(file)
        except igraph.InternalError as error:
            cause = re.sub(r"^Error at \S+ | -- .*|, line \d+", "", str(error))
            if number := re.search(r", line (\d+)", str(error)):
                line = as_written.split("\n")[: int(number[1])][-1]
                cause = f"{cause.rstrip('.')}, at or before {shown(line.strip())}"
            raise ValueError(f"{cause.rstrip('.')}; mend the file") from error


read_graphml, read_gml, read_pajek = (partial(_read, parse) for parse in (_graphml, _gml, _pajek))
