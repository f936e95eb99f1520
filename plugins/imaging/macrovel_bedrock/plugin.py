"""Registers the product ``bedrock``."""

from pydantic import Field

from macrovel.data import Delivery
from macrovel.hooks import Context, Options, Product, hookimpl


class BedrockOptions(Options):
    """Options of ``bedrock``."""

    velocity: float | None = Field(
        None, ge=30, description="Take this contour of the model, m/s; else soil on rock is fitted."
    )


class Bedrock(Product):
    name = "bedrock"
    summary = "After a refraction survey: the depth to bedrock with its error, and the stations"
    options = BedrockOptions
    arrays = ("bedrock", "bedrock_std", "bedrock_contour", "shots", "geophones")

    def make(self, delivery: Delivery, options: BedrockOptions, context: Context) -> Delivery:
        if delivery.picks is None or delivery.picks.family != "first-arrivals":
            if options.velocity is not None:
                context.warn("bedrock.velocity is for a model of first arrivals.", harmless=True)
            return delivery
        from macrovel_bedrock.survey import with_bedrock

        return with_bedrock(delivery, options.velocity, context)


@hookimpl
def macrovel_products() -> list[Product]:
    return [Bedrock()]
