"""Stores whose checksums are right, whatever they hold."""

import io

import numpy as np

from refmv.store.container import Container, ContainerWriter, Part


def parts_of(data):
    """The description and the sections, as bytes that can be changed."""
    container = Container.parse("original", np.frombuffer(data, np.uint8))
    description = dict(container.description)
    names = sorted(description.pop("sections").items(), key=lambda item: item[1])
    return description, {
        name: Part(container, {}).array(name, np.uint8).copy() for name, _ in names
    }


def sealed(description, sections, misplace=lambda places: None):
    """`misplace` may change what the description says of each section's start and size."""
    file = io.BytesIO()
    writer = ContainerWriter(file)
    for name, data in sections.items():
        writer.append(name, data)
    misplace(writer._sections)
    writer.finish(description)
    return file.getvalue()


def keys_of(description):
    """Each container within a description, with each of its keys."""
    for key in description if isinstance(description, dict) else range(len(description)):
        yield description, key
        if isinstance(description[key], dict | list):
            yield from keys_of(description[key])
