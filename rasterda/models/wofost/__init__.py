"""WOFOST 7.2 (de Wit et al. 2019), in its own units: kg/ha and cm of water."""
