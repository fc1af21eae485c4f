"""Every query of the pipeline. Blocking: call these through `chatweb.database`."""
