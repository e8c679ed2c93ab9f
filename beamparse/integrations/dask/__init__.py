"""Parsing a corpus on Dask workers, in shards that outlive a failure."""
