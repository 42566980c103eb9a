"""One physical, tunable board: its parts and traces, its response, and its tuning."""
