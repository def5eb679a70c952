"""`rasterda models`"""

from rasterda.cli import messages


def models(name: str | None = None, crop: str | None = None) -> None:
    """List the models, crops and methods; or one model's parameters; or one method's settings.

    Parameters
    ----------
    name
        A model or a method.
    crop
        The crop whose values and prior are shown. By default, winter_wheat.
    """
    from rasterda.pipeline.reference import describe

    messages.say(describe(name, crop))
