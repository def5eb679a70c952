"""Wheat after APSIM-Wheat, with soil water and nitrogen (Zheng et al. 2014; Probert et al. 1998)."""
