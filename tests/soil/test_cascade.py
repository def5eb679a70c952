import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rasterda.lanes import stack
from rasterda.models.soil.cascade import Layer, drain

YES = np.array([True])


def profile(water):
    """Layers with a field capacity of 30 mm that are saturated at 45."""
    array = np.zeros((1, len(water), len(Layer.rows), 1))
    for name, value in {"capacity": 30, "saturation": 45, "water": water}.items():
        array[0, :, Layer.rows[name], 0] = value
    return stack(Layer, array, 0)


def column(soil, name):
    return np.array([getattr(soil[k], name)[0] for k in range(len(soil))])


def test_each_layer_passes_on_a_share_of_its_mobile_water():
    soil = profile([30, 26, 30])
    runoff, drainage = drain(soil, 12.0, 0.5, 100.0, YES)
    assert (runoff, drainage) == (0, 0.5)
    assert column(soil, "outflow").tolist() == [6, 1, 0.5]


def test_what_cannot_drain_backs_up_and_runs_off():
    soil = profile([40, 45, 45])
    runoff, drainage = drain(soil, 30.0, 1.0, 10.0, YES)
    assert (runoff, drainage) == (15, 10)
    assert column(soil, "water").tolist() == [45, 45, 45]


@given(
    st.lists(st.floats(0, 45), min_size=1, max_size=6),
    st.floats(0, 200),
    st.floats(0.01, 1),
    st.floats(0, 99),
)
def test_water_is_conserved_layer_by_layer(water, inflow, share, fastest):
    soil = profile(water)
    runoff, drainage = drain(soil, inflow, share, fastest, YES)
    after, outflow = column(soil, "water"), column(soil, "outflow")
    np.testing.assert_allclose(after - water, np.append(inflow - runoff, outflow[:-1]) - outflow, atol=1e-9)
    assert drainage == outflow[-1]
    assert (after <= 45 + 1e-9).all()
    assert (after >= np.minimum(water, 30) - 1e-9).all()
