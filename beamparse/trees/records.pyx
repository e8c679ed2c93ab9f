"""The rows of some columns, as named tuples."""


def records(type kind not None, *columns):
    return [record(kind, fields) for fields in zip(*columns, strict=True)]
