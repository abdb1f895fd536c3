from .folder import campaign_in, open_folder, refuse_linked_records  # noqa: F401 FORWARD
