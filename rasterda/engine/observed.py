"""What a Dataset of observations may carry beside its variables."""

import xarray as xr


def unbiased(observed: xr.Dataset) -> xr.Dataset:
    """Each variable less its `_bias`, where it has one."""
    biased = [str(name).removesuffix("_bias") for name in observed.data_vars if str(name).endswith("_bias")]
    corrected = {name: observed[name] - observed[f"{name}_bias"] for name in biased if name in observed}
    return observed.assign(corrected).drop_vars([f"{name}_bias" for name in biased])
