"""From Hydra's config to a checked job."""
