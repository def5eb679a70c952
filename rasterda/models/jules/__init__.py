"""JULES-crop: the crop and the canopy of JULES, without its land surface."""
