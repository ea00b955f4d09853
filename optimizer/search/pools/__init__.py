"""Where designs are evaluated outside this process: in local processes, or on a Dask cluster."""
