"""Assimilation methods: arrays in, arrays out, for any model."""
