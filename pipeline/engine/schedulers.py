from .runner import in_workers  # FORWARD


def open_runner(workers, scheduler, progress):  # type: ignore[no-untyped-def]  # FORWARD
    from .cluster import connected

    return connected(scheduler, progress) if scheduler else in_workers(workers, progress)
