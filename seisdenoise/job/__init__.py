"""YAML, flags or keyword arguments into a frozen, validated job."""
