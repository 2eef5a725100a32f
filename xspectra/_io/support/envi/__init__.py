"""The ENVI header, which describes raw cubes and sometimes TIFFs."""
