"""The steps from weather files to one daily record; `readers.weather` runs them."""
