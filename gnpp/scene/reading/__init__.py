"""From a scene file, with the URDFs and meshes that it names, to a `Layout`. Every error names its file and line."""
