def compile() -> None:
    """Compile the kernels now, so that later runs need not. For images and clusters."""
    from refmv.api.rehearsal import rehearse

    rehearse()
