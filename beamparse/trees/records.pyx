"""The rows of some columns, as named tuples."""


def records(type kind not None, *columns):
    if not issubclass(kind, tuple):
        raise TypeError("a record is a tuple")
    return [record(kind, fields) for fields in zip(*columns, strict=True)]
