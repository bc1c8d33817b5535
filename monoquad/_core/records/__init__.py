"""The records that stages pass on, from `Problem` to `Result`."""
